"""What each star would measure with no cloud, in both cameras."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from aureole_daemon.calibration.response import Response
from aureole_daemon.config import Config
from aureole_db.models import Calibration
from aureole_drivers.catalogue import CAPELLA_RED_EXCESS_MAG, Source
from aureole_retrieval.tau.langley import CATALOGUE_SIGMA


def filter_key(wavelength_nm: float) -> str:
    return f"{wavelength_nm:g}"


def ratio_terms(red_excess_mag: float, airmass: float) -> tuple[float, float, float]:
    """What the logarithm of the ratio between the two cameras is linear in."""
    return 1.0, red_excess_mag - CAPELLA_RED_EXCESS_MAG, airmass - 1


@dataclass(frozen=True)
class Photometric:
    """Both cameras' S0 in the form in which a row stores it and `calibrate --json` prints it.

    `tau_s0` is Capella at the zenith in the τ camera, in counts m⁻² s⁻¹.

    `offsets` maps a star to ln(true over catalogue brightness) and its σ. `ratios` maps a filter
    to the coefficients of `ratio_terms`. `halo` is the lens's, as the Langley fit found it.
    """

    tau_s0: float | None = None
    extinction_per_airmass: float = 0.1
    offsets: dict[str, tuple[float, float]] = field(default_factory=dict)
    ratios: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    halo: float | None = None
    id: int | None = None

    @classmethod
    def from_config(cls, config: Config) -> Self:
        given, ratios = config.calibration, {}
        if given.tau_s0 and given.aureole_s0:
            ratio = math.log(given.aureole_s0 / given.tau_s0)
            ratios[filter_key(config.wavelengths_nm[0])] = (ratio, 0.0, 0.0)
        return cls(given.tau_s0, given.extinction_per_airmass, ratios=ratios)

    @classmethod
    def from_row(cls, row: Calibration) -> Self:
        names = {field.name for field in dataclasses.fields(cls)}
        return cls(**{key: value for key, value in row.values.items() if key in names}, id=row.id)

    @classmethod
    def of(
        cls, responses: Mapping[str | None, Response], halo: float | None, id_: int | None
    ) -> Self:
        """The inverse of `responses`."""
        tau = responses[None]
        ratios = {}
        for key, one in responses.items():
            if key is not None:
                air = tau.extinction_per_airmass - one.extinction_per_airmass
                ratios[key] = math.log(one.s0 / tau.s0), one.colour, air
        return cls(tau.s0, tau.extinction_per_airmass, tau.offsets, ratios, halo, id_)

    def responses(self, extinction_sigma: float = 0.0) -> dict[str | None, Response]:
        """Each camera by itself: the τ camera under `None`, and the other under each filter."""
        if not self.tau_s0:
            return {}
        extinction = self.extinction_per_airmass
        tau = Response(self.tau_s0, extinction, self.offsets, 0.0, extinction_sigma)
        found: dict[str | None, Response] = {None: tau}
        for key, (level, colour, air) in self.ratios.items():
            s0 = self.tau_s0 * math.exp(level)
            found[key] = Response(s0, extinction - air, self.offsets, colour, extinction_sigma)
        return found

    def to_values(self) -> dict[str, Any]:
        return {key: value for key, value in dataclasses.asdict(self).items() if key != "id"}

    def relative_flux(self, source: Source, airmass: float) -> float:
        """The source's clear-sky flux over that of Capella at the zenith."""
        offset, _ = self.offsets.get(source.name, (0.0, 0.0))
        return source.brightness * math.exp(offset - self.extinction_per_airmass * (airmass - 1))

    def relative_sigma(self, name: str) -> float:
        return self.offsets.get(name, (0.0, CATALOGUE_SIGMA))[1]
