"""Things that go wrong, scripted by time."""

import math
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from aureole_retrieval.errors import InputError
from aureole_simulators.hardware import ROLES
from aureole_simulators.timeline import Timeline

Remedy = Literal["reconnect", "power_cycle"]

_CAMERAS = ("aureole_camera", "tau_camera", "allsky_camera")
_TELESCOPES = ("aureole_camera", "tau_camera")
# These spoil what is measured, and have no bearing on what moves.
PICTURE_FAULTS = {
    "other_gain": _TELESCOPES,
    "other_offset": ("tau_camera",),
    "dust": _TELESCOPES,
    "cleaning": _TELESCOPES,
    "stopped_down": _TELESCOPES,
    "twilight_cloud": ("aureole_camera",),
    "light_leak": ("aureole_camera",),
    "capped": _TELESCOPES,
    "twelve_bits": _TELESCOPES,
    "eight_bits": _TELESCOPES,
    "repeated_image": _TELESCOPES,
    "short_exposure": _TELESCOPES,
    "bias_jump": _TELESCOPES,
    "noisy": _TELESCOPES,
    "trimmed_frames": _TELESCOPES,
    "foreign_binning": _TELESCOPES,
    "ignored_subframe": _TELESCOPES,
    "short_length": _TELESCOPES,
    "cooler_off": ("aureole_camera",),
    "dead_cooler": ("aureole_camera",),
    "false_slot": ("filter_wheel",),
    "foreign_filter": ("filter_wheel",),
    "stuck_wheel": ("filter_wheel",),
}
_DEVICES_BY_KIND = {
    "hang": ROLES,
    "disconnect": ROLES,
    "nonsense": (
        "aureole_camera",
        "mount",
        "filter_wheel",
        "focuser",
        "weather",
        "ceilometer",
        "metar",
    ),
    "lost_settings": _CAMERAS,
    "empty_image": _CAMERAS,
    "stray_blob": _CAMERAS,
    "wrong_size": _CAMERAS,
    "slow_download": _CAMERAS,
    "dew": _TELESCOPES,
    **PICTURE_FAULTS,
    "failed_slew": ("mount",),
    "failed_park": ("mount",),
    "failed_flip": ("mount",),
    "stuck_tracking": ("mount",),
    "wrong_clock": ("mount",),
    "false_park": ("mount",),
    "short_park": ("mount",),
    "pulse_stops_park": ("mount",),
    "slow_unpark": ("mount",),
    "hidden_tracking": ("mount",),
    "stuck_side": ("mount",),
    "reversed_side": ("mount",),
    "no_side": ("mount",),
    "slow_clock": ("mount",),
    "silent_when_parked": ("mount",),
    "lost_position": ("mount",),
    "foreign_slew": ("mount",),
    "runaway": ("mount",),
    "early_answer": ("mount", "roof"),
    "stale_values": ("mount", "roof"),
    "stuck_roof": ("roof",),
    "foreign_open": ("roof",),
    "foreign_close": ("roof",),
    "toggle_button": ("roof",),
    "frozen_weather": ("weather",),
    "stale_weather": ("weather",),
    "rain": ("weather",),
    "wind": ("weather",),
    "humid": ("weather",),
    "outlets_reset": ("power_switch",),
}
KINDS = tuple(_DEVICES_BY_KIND)
# The usual and the greatest size of the faults that have one.
_SIZES = {
    "dew": (0.4, 1.0),  # the share of the light that is lost in the end
    "dust": (0.01, 1.0),  # the share that is lost each day
    "stopped_down": (0.5, 1.0),  # the share that is left
    "twilight_cloud": (0.03, 0.3),  # the RMS of the pattern
    "humid": (90.0, 99.0),  # the relative humidity that the air comes to, in per cent
    "light_leak": (0.2, 1000.0),  # electrons a second in an unbinned pixel
    "bias_jump": (200.0, 10_000.0),  # ADU
    "noisy": (4.0, 100.0),  # times the usual read noise
}


@dataclass(frozen=True)
class Fault:
    """It begins `at_s` after the start, and ends after `duration_s` or at the remedy `until`.

    A power cycle cures whatever a reconnection cures. `device` is a role, and may be left out
    where only one can have the fault. `size` says how bad it is, for the kinds that have degrees.
    """

    kind: str
    device: str = ""
    at_s: float = 0.0
    duration_s: float = math.inf
    until: Remedy | None = None
    size: float | None = None

    def __post_init__(self) -> None:
        _require("kind", self.kind, KINDS)
        devices = _DEVICES_BY_KIND[self.kind]
        if not self.device and len(devices) == 1:
            object.__setattr__(self, "device", devices[0])
        _require(f"device for {self.kind}", self.device, devices)
        if self.until is not None:
            _require("until", self.until, ("reconnect", "power_cycle"))
        for name, value in (("at_s", self.at_s), ("duration_s", self.duration_s)):
            if isinstance(value, bool) or not isinstance(value, int | float) or not value >= 0:
                raise InputError(f"a fault's {name} must be 0 or more seconds, not {value!r}")
        self._check_size()

    @property
    def amount(self) -> float:
        """`size`, or the usual one for this kind."""
        return _SIZES[self.kind][0] if self.size is None else self.size

    def _check_size(self) -> None:
        if (size := self.size) is None:
            return
        if self.kind not in _SIZES:
            raise InputError(f"{self.kind} has no size; only {', '.join(_SIZES)} have one")
        most = _SIZES[self.kind][1]
        if isinstance(size, bool) or not isinstance(size, int | float) or not 0 <= size <= most:
            raise InputError(f"the size of {self.kind} must be from 0 to {most:g}, not {size!r}")


def _require(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"a fault's {name} must be one of {', '.join(choices)}; not {value!r}")


def _strict_toml(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def load_faults(path: Path, read: Callable[[Path], dict[str, Any]] = _strict_toml) -> list[Fault]:
    """From a TOML file of `[[fault]]` tables, whose keys are the fields of `Fault`."""
    try:
        document = read(path)
        tables = document.pop("fault", [])
        if document or not isinstance(tables, list):
            raise InputError("expected only [[fault]] tables")
        return [_from_table(table) for table in tables]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (ValueError, InputError) as error:
        raise InputError(f"{path}: {error}") from error


def _from_table(table: Any) -> Fault:
    if not isinstance(table, dict) or "kind" not in table:
        raise InputError("each [[fault]] needs a kind")
    for key in table:
        _require("key", key, tuple(field.name for field in fields(Fault)))
    return Fault(**table)


@dataclass
class _Scheduled:
    fault: Fault
    end_s: float


class Faults:
    """The script of faults, which each device consults as it acts."""

    def __init__(self, timeline: Timeline, faults: Iterable[Fault]) -> None:
        self._timeline = timeline
        self._scheduled: dict[tuple[str, str], list[_Scheduled]] = {}
        self._effects: dict[tuple[str, str], Callable[[], object]] = {}
        for fault in faults:
            self.add(fault)

    def add(self, fault: Fault) -> None:
        scheduled = _Scheduled(fault, fault.at_s + fault.duration_s)
        self._scheduled.setdefault((fault.device, fault.kind), []).append(scheduled)
        self._arrange_effect(fault)

    def at_onset(self, device: str, kind: str, effect: Callable[[], object]) -> None:
        """Have `effect` called when each such fault begins, for those that are events."""
        self._effects[device, kind] = effect
        for scheduled in self._scheduled.get((device, kind), ()):
            self._arrange_effect(scheduled.fault)

    def _arrange_effect(self, fault: Fault) -> None:
        if (effect := self._effects.get((fault.device, fault.kind))) is None:
            return
        if (delay_s := fault.at_s - self._timeline.now_s()) <= 0:
            effect()
        elif math.isfinite(delay_s):
            self._timeline.call_later(delay_s, effect)

    def start(
        self,
        kind: str,
        device: str = "",
        duration_s: float = math.inf,
        until: Remedy | None = None,
        size: float | None = None,
    ) -> None:
        """Add a fault that begins now."""
        self.add(Fault(kind, device, self._timeline.now_s(), duration_s, until, size))

    def active(self, device: str, kind: str, time_s: float | None = None) -> Fault | None:
        for scheduled in self._scheduled.get((device, kind), ()):
            moment_s = self._timeline.now_s() if time_s is None else time_s
            if scheduled.fault.at_s <= moment_s < scheduled.end_s:
                return scheduled.fault
        return None

    def onsets(self, device: str, kind: str) -> int:
        """How many such faults have begun, including those that are over."""
        if not (scheduled := self._scheduled.get((device, kind))):
            return 0
        return sum(each.fault.at_s <= self._timeline.now_s() for each in scheduled)

    def begun(self, device: str, kind: str, time_s: float) -> list[tuple[Fault, float]]:
        """Each such fault that had begun by then, with its end."""
        scheduled = self._scheduled.get((device, kind), ())
        return [(each.fault, each.end_s) for each in scheduled if each.fault.at_s <= time_s]

    def spans(self) -> list[tuple[Fault, float]]:
        """Each fault with the time at which it ended or will end, remedies included."""
        return [(each.fault, each.end_s) for group in self._scheduled.values() for each in group]

    def end_all(self) -> None:
        """Mend whatever has begun, as a person would. A lost position stays lost."""
        now_s = self._timeline.now_s()
        for group in self._scheduled.values():
            for each in group:
                if each.fault.at_s <= now_s:
                    each.end_s = min(each.end_s, now_s)

    def apply_remedy(self, device: str, remedy: Remedy) -> None:
        now_s = self._timeline.now_s()
        for kind in KINDS:
            for scheduled in self._scheduled.get((device, kind), ()):
                fault = scheduled.fault
                # Connecting applies the settings again.
                until = fault.until or ("reconnect" if kind == "lost_settings" else None)
                if until in (remedy, "reconnect") and fault.at_s <= now_s:
                    scheduled.end_s = min(scheduled.end_s, now_s)
