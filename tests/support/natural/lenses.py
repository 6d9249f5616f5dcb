"""Lenses with an oval core, near and far wings, spikes and ghosts, which drift between nights."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Wing:
    """A Moffat function."""

    share: float
    knee_arcsec: float
    beta: float

    def offsets(self, rng, count):
        outside = np.maximum(rng.random(count), 1e-3)
        return self.knee_arcsec * np.sqrt(outside ** (1 / (1 - self.beta)) - 1) * _turns(rng, count)


@dataclass(frozen=True)
class Spikes:
    share: float
    arms: int
    turn: float

    def offsets(self, rng, count):
        along = 40 * (1 / (1 - rng.random(count)) - 1)
        return along * np.exp(
            2j * np.pi * (self.turn + rng.integers(99999, size=count) / self.arms)
        )


@dataclass(frozen=True)
class Ghost:
    """An evenly lit image of the pupil, whose middle may be blocked out to `hole` of its radius."""

    share: float
    radius_arcsec: float
    centre_arcsec: complex = 0
    hole: float = 0.0

    def offsets(self, rng, count):
        radius = self.radius_arcsec * np.sqrt(rng.uniform(self.hole**2, 1, count))
        return self.centre_arcsec + radius * _turns(rng, count)


def _turns(rng, count):
    return np.exp(2j * np.pi * rng.random(count, dtype=np.float32))


@dataclass(frozen=True)
class Lens:
    """A Gaussian core with a σ along x and y, and the parts that take light out of it."""

    core_arcsec: tuple
    parts: tuple

    @property
    def core_share(self):
        return 1 - sum(part.share for part in self.parts)

    def core_image(self, shape, star, pixel_arcsec):
        x, y = (
            np.diff(special.ndtr((np.arange(n + 1) - 0.5 - at) * pixel_arcsec / sigma))
            for n, at, sigma in zip(shape[::-1], star, self.core_arcsec, strict=True)
        )
        return self.core_share * np.outer(y, x)

    def strays(self, rng, photons):
        """The offsets in arcseconds of those of so many photons that leave the core."""
        each = [part.offsets(rng, rng.poisson(photons * part.share)) for part in self.parts]
        return np.concatenate(each).astype(np.complex64)

    def blur(self, rng, count):
        """The offsets of photons in any order."""
        offsets = rng.standard_normal((count, 2), np.float32) * np.float32(self.core_arcsec)
        offsets = offsets.view(np.complex64)[:, 0]
        strays = self.strays(rng, count)
        if count:
            offsets[rng.integers(count, size=strays.size)] += strays
        return offsets

    def on_another_night(self, rng):
        """Focus changes the core by some 15 %, dust the wings by 10 %, and ghosts change by 5 %."""
        parts = [
            dataclasses.replace(
                part, share=part.share * rng.lognormal(0, 0.05 if isinstance(part, Ghost) else 0.1)
            )
            for part in self.parts
        ]
        return Lens(tuple(rng.lognormal(0, 0.15) * np.array(self.core_arcsec)), tuple(parts))


def draw_lens(rng, effects):
    core, oval = rng.uniform(9, 14), rng.uniform(1, 1.25)
    parts = [Wing(rng.uniform(0.02, 0.05), rng.uniform(35, 75), rng.uniform(1.35, 1.8))]
    far = Wing(rng.uniform(0.003, 0.015), rng.uniform(200, 700), rng.uniform(1.15, 1.5))
    spikes = Spikes(rng.uniform(0, 0.004), rng.choice([4, 6, 8]), rng.random())
    ghosts = [
        Ghost(rng.uniform(*shares), radius, radius * rng.uniform(0, 0.15) * _turns(rng, 1)[0])
        for shares, radius in (
            ((0.001, 0.006), rng.uniform(140, 330)),
            ((0.003, 0.018), rng.uniform(420, 900)),
        )
    ]
    parts += [far, spikes] * ("lens" in effects) + ghosts * ("ghosts" in effects)
    return Lens((core, core * oval if "lens" in effects else core), tuple(parts))
