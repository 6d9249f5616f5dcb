"""Master darks and flats from the calibration frames that lie in an imported folder."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from aureole_daemon.pipeline.archive.adding import keep_frame
from aureole_daemon.pipeline.archive.survey import SurveyedFile
from aureole_db import Store
from aureole_db.models import StoredFrame
from aureole_retrieval.arrays import Pixels
from aureole_retrieval.errors import InputError
from aureole_retrieval.fits import read_frame
from aureole_retrieval.fits.observation import same_gain

_MOST_FRAMES = 15
_SAME_SESSION = timedelta(hours=12)


class ImportedMasters:
    """Makes and stores the master dark and flat for each imported frame, once for each set."""

    def __init__(
        self,
        store: Store,
        entries: Sequence[SurveyedFile],
        report: Callable[[Path, InputError], None],
    ) -> None:
        self._store, self._entries, self._report = store, entries, report
        self._made: dict[tuple[SurveyedFile, ...], int | None] = {}

    def ids_for(self, light: SurveyedFile, row: StoredFrame) -> dict[str, int | None]:
        """A dark of the same exposure, or else a bias; and a flat of the same filter."""
        alike = [
            entry
            for entry in self._entries
            if (entry.shape, entry.format) == (light.shape, light.format)
        ]
        at_gain = [entry for entry in alike if same_gain(entry.iso_speed, light.iso_speed)]
        darks = [e for e in at_gain if e.kind == "dark" and _same(e.exposure_s, light.exposure_s)]
        darks = darks or [entry for entry in at_gain if entry.kind == "bias"]
        flats = [entry for entry in alike if entry.kind == "flat" and entry.filter == light.filter]
        return {"dark": self._id("dark", darks, row), "flat": self._id("flat", flats, row)}

    def unused(self) -> list[SurveyedFile]:
        """The darks, biases and flats that no frame has needed."""
        used = {entry for chosen in self._made for entry in chosen}
        return [entry for entry in self._entries if entry.kind != "light" and entry not in used]

    def _id(self, kind: str, entries: list[SurveyedFile], light: StoredFrame) -> int | None:
        chosen = _nearest_session(entries, light)
        if chosen not in self._made:
            images = [image for entry in chosen if (image := self._read(entry)) is not None]
            self._made[chosen] = self._add(kind, chosen[0], images, light) if images else None
        return self._made[chosen]

    def _read(self, entry: SurveyedFile) -> Pixels | None:
        try:
            # The scale is that of the light frames, and darks often do not state it.
            return read_frame(entry.path, pixel_scale_arcsec=1).pixels
        except InputError as error:
            self._report(entry.path, error)
            return None

    def _add(self, kind: str, first: SurveyedFile, images: list[Pixels], light: StoredFrame) -> int:
        # Twilight flats differ in level, so their median would be merely the middle one.
        master = np.median(images, axis=0) if kind == "dark" else np.mean(images, axis=0)
        row = StoredFrame(
            night=light.night,
            time=first.time or light.time,
            kind=kind,
            exposure_s=first.exposure_s or 0.0,
            wavelength_nm=light.wavelength_nm,
            pixel_scale_arcsec=light.pixel_scale_arcsec,
            binning=light.binning,
            details={"file": first.path.name, "frames": len(images)},
        )
        return keep_frame(self._store, row, master.astype(np.float32)).id


def _same(first_s: float | None, second_s: float | None) -> bool:
    return bool(first_s and second_s and abs(first_s / second_s - 1) < 0.02)


def _nearest_session(entries: list[SurveyedFile], light: StoredFrame) -> tuple[SurveyedFile, ...]:
    if times := [entry.time for entry in entries if entry.time]:
        nearest = min(times, key=lambda time: abs(time - light.time))
        entries = [e for e in entries if e.time and abs(e.time - nearest) < _SAME_SESSION]
    return tuple(entries[:_MOST_FRAMES])
