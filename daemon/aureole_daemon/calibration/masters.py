"""Master darks and flats: what is measured of a new one, and whether it is adopted."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from aureole_daemon.calibration.entries import Entry, camera_faults
from aureole_db.models import StoredFrame
from aureole_retrieval.arrays import Floats, Pixels

_BLOCKS = 12
_MAX_AGE = timedelta(days=30)
_ANOTHER_NIGHT = timedelta(hours=12)
_TEMPERATURE_TOLERANCE_C = 3.0
_VIGNETTING_DEGREE = 4
# RMS over the blocks, as a share of the light.
_FLAT_MOVES, _FLAT_MOTTLED, _FLAT_DIFFERS = 0.004, 0.005, 0.01
# In units of one pixel's noise, which is what a wrong dark is compared with in a frame.
_DARK_UNEVEN, _DARK_DIFFERS = 0.5, 1.0


def measure_master(kind: str, exposures: Sequence[Pixels], master: Pixels) -> dict[str, Any]:
    """What the tests need to know of a master, so that they can be repeated without its pixels."""
    each, blocks = np.array([_block_medians(one) for one in exposures]), _block_medians(master)
    if kind == "flat":
        each, blocks = each / each.mean(axis=(1, 2), keepdims=True), blocks / blocks.mean()
        return {"blocks": blocks.round(4).tolist(), "movement": _rms(each - each.mean(axis=0))}
    steps = np.abs(np.diff(exposures[-1][::4].astype(np.float32)))
    noise_adu = float(np.mean(steps[steps <= np.percentile(steps, 99)])) * np.sqrt(np.pi) / 2
    return {"blocks": blocks.round(1).tolist(), "noise_adu": max(noise_adu, 1.0)}


def _block_medians(pixels: Pixels) -> Floats:
    """Medians leave out stars, hot pixels and the shadows of dust."""
    strips = np.array_split(pixels, _BLOCKS)
    return np.array([[np.median(b) for b in np.array_split(s, _BLOCKS, axis=1)] for s in strips])


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


@dataclass(frozen=True, eq=False)
class Master:
    """A stored dark or flat, with its entry in the history."""

    entry: Entry
    frame: StoredFrame

    @property
    def blocks(self) -> Floats | None:
        found = self.frame.details.get("blocks")
        return None if found is None else np.array(found, dtype=float)

    def suits(self, frame: StoredFrame) -> bool:
        own = self.frame
        if own.binning != frame.binning:
            return False
        if own.kind == "flat":
            return own.wavelength_nm == frame.wavelength_nm
        return own.exposure_s == frame.exposure_s and (
            frame.temperature_c is None
            or (
                own.temperature_c is not None
                and abs(own.temperature_c - frame.temperature_c) <= _TEMPERATURE_TOLERANCE_C
            )
        )


class MasterSeries:
    """Tests each dark, or each flat, of one era, and finds the one for a frame."""

    def __init__(self) -> None:
        self.adopted: list[Master] = []
        self._waiting: list[Master] = []

    def offer(self, master: Master) -> None:
        """Masters come in order of time. One that was stored unmeasured is taken on trust."""
        if master.blocks is not None and (objection := self._objection(master)):
            master.entry.settle("held", objection)
        else:
            self.adopted.append(master)
            for one in [one for one in self._waiting if one.suits(master.frame)]:
                self._waiting.remove(one)
                one.entry.stop_waiting(f"{master.entry.name} was adopted instead")

    def for_frame(self, frame: StoredFrame) -> StoredFrame | None:
        """The newest one that suits the frame and was taken in the month before it."""
        for master in reversed(self.adopted):
            age = frame.time - master.frame.time
            if age > _MAX_AGE:
                break
            if age >= timedelta(0) and master.suits(frame):
                return master.frame
        return None

    def _objection(self, master: Master) -> str | None:
        if faults := camera_faults(master.frame):
            return f"the camera was at fault: {', '.join(faults)}"
        movement = master.frame.details.get("movement") or 0.0
        if movement > _FLAT_MOVES:
            return f"cloud: its exposures differ from each other by {movement:.1%}"
        suited = (one for one in reversed(self.adopted) if one.suits(master.frame))
        good = next((one for one in suited if one.blocks is not None), None)
        objection = _difference(master, good) if good else _unevenness(master)
        if objection is None:
            return None
        if master.frame.kind == "dark" and good and _unevenness(master, beyond=good):
            return f"light: {objection}, and unevenly"
        if any(
            master.frame.time - one.frame.time > _ANOTHER_NIGHT
            and one.suits(master.frame)
            and _difference(master, one) is None
            for one in self._waiting
        ):
            return None  # cloud does not come back in the same pattern
        self._waiting = [*self._waiting[-30:], master]
        return f"{objection}; it waits for a second night to agree"


def _difference(master: Master, known: Master) -> str | None:
    assert master.blocks is not None
    assert known.blocks is not None
    if master.frame.kind == "flat":
        rms = _rms(master.blocks - known.blocks)
        return f"it differs by {rms:.1%} from {known.entry.name}" if rms > _FLAT_DIFFERS else None
    rms_adu = _rms(master.blocks - known.blocks)
    if rms_adu > _DARK_DIFFERS * known.frame.details["noise_adu"]:
        return f"it differs by {rms_adu:.0f} ADU from {known.entry.name}"
    return None


def _unevenness(master: Master, beyond: Master | None = None) -> str | None:
    """Vignetting is smooth and a dark is level, but cloud and stray light are neither."""
    blocks, known = master.blocks, beyond.blocks if beyond else None
    assert blocks is not None
    if master.frame.kind == "dark":
        spread_adu = float(np.std(blocks if known is None else blocks - known))
        uneven = spread_adu > _DARK_UNEVEN * master.frame.details["noise_adu"]
        return f"light or glow: it is uneven by {spread_adu:.0f} ADU" if uneven else None
    x, y = (axis.ravel() for axis in np.meshgrid(*2 * [np.linspace(-1, 1, _BLOCKS)]))
    orders = np.arange(_VIGNETTING_DEGREE + 1)
    terms = polynomial.polyvander2d(x, y, 2 * [_VIGNETTING_DEGREE])
    terms = terms[:, np.add.outer(orders, orders).ravel() <= _VIGNETTING_DEGREE]
    rms = _rms(blocks.ravel() - terms @ np.linalg.lstsq(terms, blocks.ravel())[0])
    return f"cloud or dirt: it is mottled by {rms:.1%}" if rms > _FLAT_MOTTLED else None
