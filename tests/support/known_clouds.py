"""Random clouds for the photon tracer, and how well a retrieval gives them back."""

from dataclasses import dataclass

import numpy as np

from tests.support.photons import Cloud, MixedCloud, gamma, lognormal, power_law

FORMS = ("exponential", "gamma", "lognormal", "power_law", "two_modes")


def random_sizes(form, rng):
    """`lumpy` is none of the forms that the retrieval's prior names."""
    typical_um = rng.uniform(110, 300)
    if form == "exponential":
        return gamma(0, typical_um / 3)
    if form == "lognormal":
        width = rng.uniform(0.3, 0.8)
        return lognormal(typical_um * np.exp(-2.5 * width**2), width)
    if form == "narrow_modes":
        widths, peaks_um = rng.uniform(0.25, 0.55, 2), (rng.uniform(20, 80), rng.uniform(150, 380))
        return _sum_of(*map(lognormal, peaks_um * np.exp(-2 * widths**2), widths), rng)
    if form == "power_law":
        return power_law(rng.uniform(2.3, 3.7), rng.uniform(8, 30), rng.uniform(500, 1500))
    order = rng.uniform(1, 4)
    large = gamma(order, typical_um / (order + 3))
    if form == "gamma":
        return large
    if form == "two_modes":
        return _sum_of(gamma(2, rng.uniform(5, 10)), large, rng)
    sizes, phases = rng.normal(0, 0.35, 4), rng.uniform(0, 2 * np.pi, 4)
    waves = 0.9 * np.arange(1, 5)
    return lambda d: large(d) * np.exp(np.cos(np.outer(np.log(d), waves) + phases) @ sizes)


def _sum_of(small, large, rng):
    d = np.geomspace(2, 4000, 999)
    ratio = rng.uniform(0.2, 1) * (large(d) @ d**3) / (small(d) @ d**3)
    return lambda d: ratio * small(d) + large(d)


def random_clouds(shapes, forms, seed, repeats=1):
    """Every shape with every form; a pair of shapes is mixed in a random proportion."""
    rng = np.random.default_rng(seed)
    for shape in shapes * repeats:
        for form in forms:
            tau, sizes = rng.uniform(0.3, 2.5), random_sizes(form, rng)
            if isinstance(shape, str):
                yield Cloud(tau, sizes, shape)
            else:
                yield MixedCloud(tau, sizes, *shape, rng.uniform(0.2, 0.8))


@dataclass(frozen=True)
class Score:
    """Absolute relative errors, the share of cases within 2σ, the median relative σ, and the mean
    relative error of the values that are given."""

    median: float
    percentile_90: float
    within_2_sigma: float
    median_sigma: float
    bias: float

    @classmethod
    def of(cls, values, sigmas, truths):
        """A value that is missing counts as wrong by 100 %."""
        values, sigmas = (np.array([v or 0.0 for v in column]) for column in (values, sigmas))
        error, sigma = np.abs(values / truths - 1), sigmas / truths
        bias = np.sum((values / truths - 1)[values > 0]) / max(np.count_nonzero(values), 1)
        covered = np.mean(error < 2 * sigma)
        return cls(*np.percentile(error, [50, 90]), covered, np.median(sigma), bias)

    def __str__(self):
        if self.median >= 1:
            return "not given"
        return (
            f"{100 * self.median:4.1f} / {100 * self.percentile_90:4.1f} %, "
            f"{100 * self.within_2_sigma:3.0f} % in 2σ, σ {100 * self.median_sigma:4.1f} %, "
            f"bias {100 * self.bias:+5.1f} %"
        )


def scores(clouds, results):
    """Of the area-weighted diameter, and of τ of 50–400 µm."""
    return (
        Score.of(
            [result.area_weighted_diameter_um for result in results],
            [result.area_weighted_diameter_sigma_um for result in results],
            np.array([cloud.diameter_um() for cloud in clouds]),
        ),
        Score.of(
            [result.tau_50_400 for result in results],
            [result.tau_50_400_sigma for result in results],
            np.array([cloud.tau_between() for cloud in clouds]),
        ),
    )


def report(label, clouds, results):
    sized = sum(result.verdict == "ice" for result in results)
    diameter, tau = scores(clouds, results)
    print(f"{label:34} {sized:3} of {len(clouds):3}   D {diameter}   τ {tau}", flush=True)
