"""The entries of the history, and what has become of each."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from aureole_daemon.calibration.setups import CameraSetup, Role
from aureole_db.models import Calibration, StoredFrame

PHOTOMETRIC = "photometric"
PSF = "psf"
DIMMING = "dimming"
INSTRUMENT = "instrument"
WITHDRAWAL = "withdrawal"
RESET = "reset"
MASTERS = ("dark", "flat")
KINDS = (PHOTOMETRIC, PSF, *MASTERS, DIMMING, INSTRUMENT, WITHDRAWAL, RESET)

Status = Literal["adopted", "held", "replaced", "withdrawn"]


@dataclass(eq=False)
class Entry:
    """One line of the history: what a stored row says of one camera and filter, and its fate.

    The fate is never stored. It is worked out from the rows that are not withdrawn.
    """

    id: int | None  # `None` until the row has been stored
    time: datetime
    kind: str
    origin: str
    camera: Role | None = None
    setup: CameraSetup | None = None
    filter_nm: float | None = None
    summary: str = ""
    status: Status = "adopted"
    reason: str | None = None
    values: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, row: Calibration, **rest: Any) -> "Entry":
        return cls(row.id, row.time, row.kind, origin_of(row), **rest)

    def settle(self, status: Status, reason: str | None = None) -> None:
        self.status, self.reason = status, reason

    def stop_waiting(self, outcome: str) -> None:
        """It stays held for the same reason, and no longer waits for a second night."""
        self.settle("held", f"{(self.reason or '').partition(';')[0]}; {outcome}")

    def show_s0(self, s0: float, extinction_per_airmass: float) -> None:
        self.summary = f"S0 {s0:.4g}, extinction {extinction_per_airmass:.3f}"
        self.values = {"s0": s0, "extinction_per_airmass": extinction_per_airmass}

    @property
    def name(self) -> str:
        return "a new entry" if self.id is None else f"entry {self.id}"


def origin_of(row: Calibration) -> str:
    """measured, configured, typed or forced; or manual, where a row does not say which of two."""
    if row.origin == "manual":
        return "typed" if "given" in row.values else "forced" if "visit" in row.values else "manual"
    return row.origin or "measured"


def in_effect_from(row: Calibration) -> datetime:
    """A command's entry counts from the last data before it, whatever the command's clock said."""
    return datetime.fromisoformat(row.values["since"]) if "since" in row.values else row.time


def night_of(row: Calibration) -> tuple[datetime, datetime] | None:
    """The noon before and the noon after a measurement, where the row says."""
    if "night" not in row.values:
        return None
    start, end = map(datetime.fromisoformat, row.values["night"])
    return start, end


def camera_faults(frame: StoredFrame) -> list[str]:
    """The flags that make a frame unfit to calibrate on.

    That the two cameras disagree is not one: a new calibration is what mends a changed lens.
    """
    return [flag for flag in frame.flags or () if flag != "cameras_disagree"]
