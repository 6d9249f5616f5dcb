"""One crystal's measures and phase function, as `aureole diffraction` gives them."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.analytic import airy, phase_function, size_parameter, universal
from aureole_retrieval.crystals.kernels import HABITS, max_dimension_ratio, volume_ratio
from aureole_retrieval.crystals.patterns import habit_pattern
from aureole_retrieval.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In x = πDθ/λ, so that any size has 76 angles in the main lobe and 15 in each ring up to x = 100.
_X = np.concatenate([np.arange(0, 10, 0.05), np.arange(10, 100, 0.2), np.geomspace(100, 2000, 120)])
_LEAST_WAVELENGTHS = 3


@dataclass(frozen=True, eq=False)
class CrystalSummary:
    """The sizes and the phase function of one crystal.

    `value` is P_diff, averaged over orientation, in the small-angle approximation.
    """

    habit: str
    area_diameter_um: float
    wavelength_nm: float
    max_dimension_um: float
    projected_area_um2: float
    volume_um3: float
    half_peak_deg: float
    angle_deg: Floats
    value: Floats


def describe(habit: str, area_diameter_um: float, wavelength_nm: float = 672.0) -> CrystalSummary:
    pattern = habit_pattern(habit)
    if not 100 <= wavelength_nm <= 100_000:
        raise InputError(f"the wavelength must be 100 to 100000 nm, not {wavelength_nm:g}")
    least_um = _LEAST_WAVELENGTHS * wavelength_nm / 1000
    if not least_um <= area_diameter_um <= 100_000:
        raise InputError(
            f"the area diameter must be {least_um:g} to 100000 µm, not {area_diameter_um:g}: "
            "this theory holds only for crystals much larger than the wavelength"
        )
    angle_deg = np.degrees(_X / size_parameter(area_diameter_um, wavelength_nm))
    angle_deg = angle_deg[angle_deg <= 90]
    value = phase_function(pattern, angle_deg, area_diameter_um, wavelength_nm)
    falling = slice(int(np.argmax(value < value[0] / 2)) + 1)
    return CrystalSummary(
        habit=habit,
        area_diameter_um=area_diameter_um,
        wavelength_nm=wavelength_nm,
        max_dimension_um=max_dimension_ratio(habit) * area_diameter_um,
        projected_area_um2=math.pi / 4 * area_diameter_um**2,
        volume_um3=volume_ratio(habit) * area_diameter_um**3,
        half_peak_deg=float(np.interp(-value[0] / 2, -value[falling], angle_deg[falling])),
        angle_deg=angle_deg,
        value=value,
    )


def peak_spreads() -> dict[str, float]:
    """The habits' highest forward peak over their lowest, at one value of each size (§3.1.5)."""
    peak = np.array([habit_pattern(habit)(np.zeros(())) for habit in HABITS])
    volume = np.array([volume_ratio(habit) for habit in HABITS])
    size_over_area_diameter = {
        "area_diameter": np.ones(len(HABITS)),
        "max_dimension": np.array([max_dimension_ratio(habit) for habit in HABITS]),
        "volume": np.cbrt(volume),
        "volume_over_area": volume,
    }
    peaks = {name: peak / size**2 for name, size in size_over_area_diameter.items()}
    return {name: float(each.max() / each.min()) for name, each in peaks.items()}


def draw(crystal: CrystalSummary) -> "Figure":
    """The phase function, beside Airy's and the paper's approximation at the same area diameter."""
    from matplotlib.figure import Figure  # slow to import, and needed only here

    size = crystal.area_diameter_um, crystal.wavelength_nm
    shown = slice(1, int(np.searchsorted(_X, 60)))
    angle_deg = crystal.angle_deg[shown]
    figure = Figure(figsize=(7, 4.8), layout="constrained")
    axes = figure.subplots()
    axes.loglog(angle_deg, crystal.value[shown], linewidth=2, label=crystal.habit, zorder=3)
    axes.plot(angle_deg, phase_function(airy, angle_deg, *size), "0.6", lw=1, label="Airy")
    axes.plot(angle_deg, phase_function(universal, angle_deg, *size), "k--", label=r"$P_{\rm apx}$")
    axes.set(
        title=f"Diffraction at an area diameter of {size[0]:g} µm and {size[1]:g} nm",
        xlabel="scattering angle (°)",
        ylabel=r"phase function $P_{\rm diff}$",
        ylim=(crystal.value[0] * 1e-6, crystal.value[0] * 3),
    )
    axes.grid(alpha=0.3)
    axes.legend()
    return figure
