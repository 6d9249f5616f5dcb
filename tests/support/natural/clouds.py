"""Clouds of several layers, whose habits change with size and whose depth changes with time."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tests.support import shadows
from tests.support.natural import crystals

DIAMETERS_UM = 50 * 2 ** ((np.arange(-72, 96) + 0.5) / 16)
_SUMMARY = (DIAMETERS_UM > 50) & (DIAMETERS_UM < 400)
_SMALL = ("lump", "block", "bud")
# The shapes of middling and of large crystals.
KINDS = {
    "in_situ": (
        ("short_column", "long_column", "five_arms"),
        ("five_arms", "nine_arms", "thin_arms"),
    ),
    "anvil": (
        ("thick_plate", "scalene_plate", "side_planes"),
        ("plate_chain", "column_chain", "flake"),
    ),
    "frontal": (
        ("short_column", "thick_plate", "capped_column"),
        ("column_chain", "side_planes", "nine_arms", "scalene_plate"),
    ),
}
TEMPERATURES_C = {"in_situ": (-68, -42), "frontal": (-52, -32), "anvil": (-50, -22)}
DRAWS = 2**19


@dataclass(frozen=True, eq=False)
class NaturalCloud:
    """`shares` maps each shape to its share of the optical depth at each of `DIAMETERS_UM`.

    `smooth` and `level` are the shares of smooth crystals and, among the large ones, of level
    plates, seen `zenith_deg` from the zenith.
    Sizes go as τ to the power `growth`. Beyond `edge_arcsec` to the right of the star, the share
    `edge_loss` of the aureole is missing.
    """

    tau_each_second: np.ndarray
    shares: dict
    smooth: float = 0.0
    level: float = 0.0
    zenith_deg: float = 0.0
    growth: float = 0.0
    edge_arcsec: float = 0.0
    edge_loss: float = 0.0
    temperature_c: float | None = None

    def size_factor(self, tau):
        return (tau / self.tau_each_second.mean()) ** self.growth

    def _summary(self, power):
        """The mean over time of ∫D^power dτ over 50–400 µm."""
        sizes = np.outer(self.size_factor(self.tau_each_second), DIAMETERS_UM)
        inside = (sizes > 50) & (sizes < 400)
        return np.mean(self.tau_each_second * ((inside * sizes**power) @ sum(self.shares.values())))

    def tau_between(self):
        return self._summary(0)

    def diameter_um(self):
        return self._summary(1) / self._summary(0)

    def forward_peak(self, rng, wavelength_nm):
        """The share of extinction that goes forward, and equally likely deflections in radians.

        A deflection is an ellipse: the half-width and half-height, as a complex number.
        """
        parts, level = [], self.level * special.expit(4 * np.log(DIAMETERS_UM / 150))
        for shape, shares in self.shares.items():
            parts.append(((1 - level) * shares, crystals.diffracted(shape), 1))
            if self.smooth:
                passing, x = crystals.transmitted(shape)
                parts.append(((1 - level) * self.smooth * passing * shares, x, 1))
        if self.level:
            # They are smooth, and so thin that their beam is as wide as their shadow.
            squashed = np.cos(np.radians(self.zenith_deg))
            parts.append((1.9 * level * sum(self.shares.values()), _airy_x(), squashed))
        total = sum(shares.sum() for shares, _, _ in parts)
        deflections = []
        for shares, x, squashed in parts:
            counts = np.diff(np.rint(np.cumsum([0, *shares]) * DRAWS / total)).astype(int)
            sizes = np.repeat(DIAMETERS_UM, counts)
            angle = _spread_evenly(x, sizes.size, rng) * wavelength_nm / 1000 / np.pi / sizes
            deflections.append(angle * (squashed**0.5 + 1j / squashed**0.5))
        return total / 2, np.concatenate(deflections).astype(np.complex64)


def _spread_evenly(quantiles, count, rng):
    """A golden-ratio sequence, whose histogram is far smoother than that of random draws."""
    places = (rng.random() + np.arange(count) * (np.sqrt(5) - 1) / 2) % 1
    return quantiles[(places * quantiles.size).astype(int)]


def _airy_x():
    return shadows.quantiles_of(*shadows.encircled("sphere"))


def layer(rng):
    """Shares of τ: a Weibull, an inverse-Gaussian or a tapered power-law distribution of number."""
    size = DIAMETERS_UM / np.exp(rng.uniform(np.log(35), np.log(480)))
    form = rng.integers(3)
    if form == 0:
        k = rng.uniform(0.8, 3)
        shares = size ** (k + 2) * np.exp(-(k + 2) / k * size**k)
    elif form == 1:
        shares = np.exp(-(size + 1 / size) / (2 * rng.uniform(0.22, 0.7) ** 2))
    else:
        shares = size ** rng.uniform(0.6, 2) / (1 + (size / 1.4) ** rng.uniform(4, 8))
    return shares / shares.sum()


def habits(kind, rng):
    """Each shape's share at each size: compact crystals give way to middling and large ones."""
    first_um, second_um = rng.uniform(35, 100), rng.uniform(140, 350)
    past_first, past_second = (
        special.ndtr(np.log(DIAMETERS_UM / at) / rng.uniform(0.2, 0.7))
        for at in (first_um, second_um)
    )
    classes = np.array([1 - past_first, past_first * (1 - past_second), past_first * past_second])
    shares = {}
    for shapes, share in zip((_SMALL, *KINDS[kind]), 0.85 * classes + 0.05, strict=True):
        for shape, part in zip(shapes, rng.dirichlet([0.6] * len(shapes)), strict=True):
            shares[shape] = shares.get(shape, 0) + part * share
    return shares


def tau_series(mean, relative_sigma, rng, seconds=30):
    """Log-normal, with a spectrum that falls as the −5/3 power."""
    frequency = np.arange(1, 129)
    spectrum = np.append(0, frequency ** (-5 / 6) * np.exp(2j * np.pi * rng.random(128)))
    wander = np.fft.irfft(spectrum)[:seconds]
    tau = np.exp(relative_sigma * (wander - wander.mean()) / wander.std())
    return mean * tau / tau.mean()


def draw_cloud(rng, effects, kinds=tuple(KINDS)):
    """A cloud with a third or more of its τ in 50–400 µm, and with those of `effects` it can have.

    The same random numbers are drawn whatever the effects, so sets differ in nothing else.
    """
    while True:
        layers = np.array([layer(rng) for _ in range(rng.integers(2, 5))])
        sizes = rng.dirichlet([2] * len(layers)) @ layers
        if min(sizes[_SUMMARY].sum(), layers[0, _SUMMARY].sum()) > 1 / 3:
            break
    kind = kinds[rng.integers(len(kinds))]
    mixed = habits(kind, rng)
    if "habits" not in effects:
        mixed = {"short_column": 1.0}
    sizes = sizes if "layers" in effects else layers[0]
    tau = np.exp(rng.uniform(np.log(0.3), np.log(2.5)))
    return NaturalCloud(
        tau_series(tau, 0.08 * ("variation" in effects), rng),
        {shape: share * sizes for shape, share in mixed.items()},
        smooth=rng.uniform(0.15, 0.45) * ("smooth" in effects),
        level=rng.uniform(0.02, 0.12) * ("level_plates" in effects),
        zenith_deg=rng.uniform(20, 60),
        growth=rng.uniform(0, 0.5),
        temperature_c=rng.uniform(*TEMPERATURES_C[kind]),
    )
