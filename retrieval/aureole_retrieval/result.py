"""What a retrieval says, and its JSON form."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from aureole_retrieval.arrays import Floats

Method = Literal["forward", "paper"]
Verdict = Literal["ice", "no_aureole", "unusable"]


@dataclass(frozen=True)
class StarPosition:
    """The star's place in the frame, as 0-based array column and row."""

    x: float
    y: float


@dataclass(frozen=True, eq=False)
class PhaseFunction:
    """The forward peak, normalised as the paper's P_diff: diffraction integrates to 2π.

    The light that smooth crystals let straight through adds to it.
    """

    angle_deg: Floats
    value: Floats


@dataclass(frozen=True, eq=False)
class ProfileFit:
    """The measured annuli and the model, in ADU per pixel; model = psf + aureole + background."""

    angle_deg: Floats
    measured: Floats
    sigma: Floats
    model: Floats
    psf: Floats
    aureole: Floats
    background: Floats


@dataclass(frozen=True, eq=False)
class BinnedSizes:
    """The size distribution per bin of area diameter, along the line of sight.

    `shape` is each bin's optical depth over that of 50–400 µm, and needs no calibration. The
    absolute values are `None` without S0. `shape_low` to `shape_high` and `tau_low` to `tau_high`
    are 1σ bands.
    """

    edges_um: Floats
    shape: Floats
    number_per_m2: Floats | None = None
    tau: Floats | None = None
    shape_low: Floats | None = None
    shape_high: Floats | None = None
    tau_low: Floats | None = None
    tau_high: Floats | None = None


@dataclass(frozen=True, eq=False)
class Retrieval:
    """One retrieval. The two summary values cover area diameters of 50–400 µm only.

    `area_weighted_diameter_um` is ∫D³N / ∫D²N, not the 3V/2A effective diameter of radiation
    schemes. `diagnostics` holds what is particular to the method.
    """

    method: Method
    verdict: Verdict
    flags: tuple[str, ...] = ()
    tau: float | None = None
    pixel_scale_arcsec: float | None = None
    star: StarPosition | None = None
    profile: ProfileFit | None = None
    phase_function: PhaseFunction | None = None
    psd: BinnedSizes | None = None
    area_weighted_diameter_um: float | None = None
    area_weighted_diameter_sigma_um: float | None = None
    tau_50_400: float | None = None
    tau_50_400_sigma: float | None = None
    diagnostics: dict[str, Any] = field(default_factory=dict)
    cloud_temperature_c: float | None = None

    def replaced(self, **fields: Any) -> "Retrieval":
        return dataclasses.replace(self, **fields)

    def amended(self, **flags: bool) -> "Retrieval":
        """With those of the named flags that are true."""
        raised = (flag for flag, is_raised in flags.items() if is_raised)
        return self.replaced(flags=tuple(dict.fromkeys((*self.flags, *raised))))

    def noting(self, **diagnostics: Any) -> "Retrieval":
        return self.replaced(diagnostics=self.diagnostics | diagnostics)

    def to_json(self) -> dict[str, Any]:
        """Plain lists, numbers and strings, with null for anything that is not finite."""
        document: dict[str, Any] = plain(self)
        return document


def plain(value: Any) -> Any:
    """`value` as JSON can hold it."""
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.ndim == 1:
        # Seven digits are more than any of these is known to, and halve the document.
        return [float(f"{item:.7g}") if math.isfinite(item) else None for item in value.tolist()]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
