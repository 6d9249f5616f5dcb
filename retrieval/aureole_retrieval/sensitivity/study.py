"""One condition is varied at a time, over the same set of clouds."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aureole_retrieval.errors import InputError
from aureole_retrieval.forward.psf import Psf
from aureole_retrieval.pipeline import measure_psf, retrieve
from aureole_retrieval.sensitivity.scene import Cloud, Conditions, expose

_PHASE_RANGE_DEG = (0.03, 0.2)


@dataclass(frozen=True)
class Factor:
    """One condition that the study varies.

    `field` names the one of `Conditions` that takes each of `values`.
    """

    label: str
    field: str
    values: tuple[float, ...]
    base: Conditions = dataclasses.field(default_factory=Conditions)


FACTORS = {
    "noise": Factor("read noise (ADU)", "read_noise_adu", (4, 16, 64, 256)),
    "tau": Factor("optical depth τ", "tau", (0.1, 0.25, 0.5, 1, 2, 4, 6)),
    "magnitude": Factor("star's magnitude", "magnitude", (-1.5, 0, 1.5, 3, 4.5, 6)),
    "sky": Factor("sky (ADU in 30 s)", "sky_adu", (10, 100, 1000, 10000)),
    "psf": Factor("wings over those measured", "wings", (0.5, 0.8, 1, 1.25, 2)),
    # One frame of Capella is already limited by the habit, so stacking is tried on a faint star.
    "frames": Factor("frames stacked (magnitude 4)", "frames", (1, 4, 16), Conditions(magnitude=4)),
}


@dataclass(frozen=True)
class Point:
    """The retrieval's errors at one value of one factor.

    Absolute relative errors as (median, 90th percentile), over the clouds found to be ice.

    The phase function's error is its largest over 0.03–0.2°.
    """

    factor: str
    value: float
    found_share: float
    diameter_error: tuple[float, float] | None = None
    tau_50_400_error: tuple[float, float] | None = None
    phase_function_error: tuple[float, float] | None = None
    diameter_within_2_sigma: float | None = None


def settings(names: Sequence[str]) -> list[tuple[str, float]]:
    """Each factor's values; all factors if none is named."""
    for name in names:
        if name not in FACTORS:
            raise InputError(f"unknown factor {name!r}: choose among {', '.join(FACTORS)}")
    return [
        (name, value) for name in dict.fromkeys(names or FACTORS) for value in FACTORS[name].values
    ]


def study(chosen: Sequence[tuple[str, float]], clouds: int, seed: int) -> Iterator[Point]:
    """Retrieve the same clouds under each chosen condition, and give the errors.

    τ and S0 are given exactly, the PSF is measured on Capella, and the habit is not told.
    """
    rng = np.random.default_rng(seed)
    truths = [Cloud.draw(index, rng) for index in range(clouds)]
    psf = measure_psf([expose(truths[0], Conditions(tau=0), rng, time) for time in (30, 0.05)])
    for name, value in chosen:
        change: dict[str, Any] = {FACTORS[name].field: value}
        conditions = dataclasses.replace(FACTORS[name].base, **change)
        trials = [_trial(cloud, conditions, psf, (seed, i)) for i, cloud in enumerate(truths)]
        errors = np.array([trial for trial in trials if trial is not None])
        if errors.size == 0:
            yield Point(name, value, 0.0)
            continue
        diameter, tau, phase = map(tuple, np.percentile(errors[:, :3], [50, 90], axis=0).T.tolist())
        held = float(np.mean(errors[:, 0] < 2 * errors[:, 3]))
        yield Point(name, value, len(errors) / clouds, diameter, tau, phase, held)


def _trial(
    cloud: Cloud, conditions: Conditions, psf: Psf, seed: tuple[int, int]
) -> tuple[float, float, float, float] | None:
    """The errors of the diameter, of τ and of the phase function, and the diameter's stated σ."""
    rng = np.random.default_rng(seed)
    result = retrieve([expose(cloud, conditions, rng) for _ in range(conditions.frames)], psf=psf)
    diameter, sigma = result.area_weighted_diameter_um, result.area_weighted_diameter_sigma_um
    if not (diameter and sigma and result.tau_50_400 and result.phase_function):
        return None
    true_diameter, phase = cloud.moment(1) / cloud.moment(0), cloud.phase_function()
    inside = (phase.angle_deg >= _PHASE_RANGE_DEG[0]) & (phase.angle_deg <= _PHASE_RANGE_DEG[1])
    return (
        abs(diameter / true_diameter - 1),
        abs(result.tau_50_400 / (conditions.tau * cloud.moment(0)) - 1),
        float(np.abs(result.phase_function.value / phase.value - 1)[inside].max()),
        sigma / true_diameter,
    )
