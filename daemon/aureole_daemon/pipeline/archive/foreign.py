"""Frames from other programs become rows like those of a live night."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import aureole_retrieval
from aureole_daemon.config.observing import SiteConfig
from aureole_daemon.core.nights import night_of
from aureole_daemon.pipeline.archive.adding import add_frame, find_frame
from aureole_daemon.pipeline.archive.masters import ImportedMasters
from aureole_daemon.pipeline.archive.matching import TableGate
from aureole_daemon.pipeline.archive.records import UNKNOWN_SITE
from aureole_daemon.pipeline.archive.survey import SurveyedFile
from aureole_daemon.pipeline.verdicts import PINS
from aureole_daemon.storage.night_rows import night_row
from aureole_daemon.storage.queries.calibrations import keep_psf
from aureole_daemon.storage.queries.nights import keep_night
from aureole_db import Store
from aureole_db.models import StoredFrame
from aureole_drivers.astrometry import local_position
from aureole_drivers.catalogue import find_source
from aureole_retrieval.errors import InputError
from aureole_retrieval.fits import FitsFrame, read_fits
from aureole_retrieval.fits.observation import iso_speed, same_gain
from aureole_retrieval.fits.scale import binning

_OF_THE_FRAME = (
    "exposure_s", "tau", "tau_sigma", "tau_variation", "s0", "airmass", "source_diameter_arcsec",
    "photometry_radius_arcsec", "wavelength_nm", "pixel_scale_arcsec", "aperture_mm",
    "saturation_adu",
)  # fmt: skip


@dataclass(frozen=True)
class ForeignFrames:
    """Imports frames that other programs captured: gates, calibrates and stores each.

    `overrides` are flags, named as the fields of `Frame`. Exposures under `short_s` only fill
    in the saturated cores of stacks.
    """

    store: Store
    overrides: dict[str, float | None]
    gate: TableGate | None
    masters: ImportedMasters
    clear: "ClearSkyFrames | None"
    short_s: float

    def add(self, entry: SurveyedFile, site: SiteConfig) -> tuple[StoredFrame | None, FitsFrame]:
        """The new row, or `None` if the store has it already."""
        file = read_fits(entry.path, **self.overrides)
        _require_linear(entry.path, file)
        lending_s0 = self.clear.iso_speeds if self.clear and file.frame.s0 is None else []
        if not same_gain(entry.iso_speed, *lending_s0):
            raise InputError(f"{entry.path}: its ISO speed is not that of the --clear frames")
        row = self._row(entry, file, site)
        if find_frame(self.store, row, file.frame.pixels):
            return None, file
        keep_night(self.store, night_row(row.night, site, simulated=False))
        self._point(row, site)
        self._judge(row)
        psf = self.clear.apply_to(self.store, row) if self.clear else None
        row.details[PINS] = self.masters.ids_for(entry, row) | {"psf": psf}
        return add_frame(self.store, row, file.frame.pixels), file

    def _row(self, entry: SurveyedFile, file: FitsFrame, site: SiteConfig) -> StoredFrame:
        assert entry.time is not None
        assert entry.exposure_s is not None
        return StoredFrame(
            night=night_of(entry.time, site.longitude_deg),
            time=entry.time,
            kind="short" if entry.exposure_s < self.short_s else "aureole",
            target=entry.target,
            binning=binning(file.cards),
            imported_s0=True,
            details={"file": entry.path.name, "sources": file.sources},
            **{name: getattr(file.frame, name) for name in _OF_THE_FRAME},
        )

    def _point(self, row: StoredFrame, site: SiteConfig) -> None:
        """A target in the catalogue gives a planet's disc, and with the site the airmass."""
        source = find_source(row.target or "", row.time)
        if source is None:
            return
        row.target = source.name
        row.source_diameter_arcsec = row.source_diameter_arcsec or source.diameter_arcsec
        local = local_position(source.position, site.place, row.time)
        if site.name != UNKNOWN_SITE and local.altitude_deg > 0:
            row.altitude_deg, row.azimuth_deg = local.altitude_deg, local.azimuth_deg
            row.airmass = row.airmass or local.airmass

    def _judge(self, row: StoredFrame) -> None:
        if self.gate:
            found = self.gate.judge(row.time.timestamp(), row.exposure_s)
            row.tau, row.tau_sigma, row.tau_variation = found.tau, found.tau_sigma, found.variation
            row.tau_departures = self.gate.departures(row.time.timestamp(), row.exposure_s)
            row.reason = found.reason
        row.accepted = row.reason is None


def _require_linear(path: Path, file: FitsFrame) -> None:
    if file.stretched:
        raise InputError(
            f"{path}: stretched for display ({file.stretched}); use the linear original"
        )


class ClearSkyFrames:
    """What frames of a star in clear sky tell: the PSF, and S0 in their filter."""

    def __init__(self, paths: Sequence[Path], overrides: dict[str, float | None]) -> None:
        # A clear frame is often a short one, so --exposure-s is not for it.
        files = [read_fits(path, **overrides | {"exposure_s": None}) for path in paths]
        for path, file in zip(paths, files, strict=True):
            _require_linear(path, file)
        self.iso_speeds = [iso_speed(file.cards) for file in files]
        self._sky = aureole_retrieval.measure_clear_sky([file.frame for file in files])

    def apply_to(self, store: Store, row: StoredFrame) -> int | None:
        """Give the frame this calibration, and return the id of the PSF."""
        if row.s0 is None and self._sky.s0 and row.wavelength_nm == self._sky.wavelength_nm:
            row.s0 = self._sky.s0
            row.details["s0_relative_sigma"] = self._sky.s0_relative_sigma
        return keep_psf(store, self._sky.psf.to_json(), row.time)
