"""What the rest of the daemon may know of the mount and the roof."""

from dataclasses import dataclass

from aureole_daemon.interlock.machine import is_secured
from aureole_daemon.interlock.mount_commands import TRAVELS
from aureole_daemon.interlock.permissions import roof_problem
from aureole_daemon.interlock.roof_decisions import is_open_for_observing
from aureole_daemon.interlock.state import Rules, State
from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.devices import PierSide, RoofState


@dataclass(frozen=True)
class InterlockSnapshot:
    """The interlock's beliefs at one moment. `faults` says what each latched fault is."""

    parked: bool
    on_target: bool
    side: PierSide | None
    flip_due: bool
    roof: RoofState | None
    roof_open: bool
    roof_problem: str | None
    secured: bool
    faults: dict[str, str]
    position: SkyPosition | None  # as the mount last gave it
    aim: SkyPosition | None  # while it tracks a target of ours
    moving: bool


def snapshot_of(state: State, rules: Rules, now_s: float) -> InterlockSnapshot:
    mount, roof = state.mount, state.roof
    said = (
        roof.reading.state if roof.reading else "moving" if roof.move else roof.settled or "unknown"
    )
    return InterlockSnapshot(
        parked=mount.parked is not None,
        on_target=mount.aim is not None and mount.tracking,
        side=mount.side,
        flip_due=mount.flip_due,
        roof=said if rules.has_roof else None,
        roof_open=not rules.has_roof or is_open_for_observing(state),
        roof_problem=roof_problem(state, rules, now_s),
        secured=is_secured(state, rules),
        faults={kind: latch.problem for kind, latch in state.faults.items()},
        position=mount.reading.position if mount.reading and mount.reading.pose else None,
        aim=mount.aim if mount.tracking else None,
        moving=bool(mount.move and mount.move.command.action in TRAVELS)
        or bool(mount.reading and mount.reading.slewing),
    )
