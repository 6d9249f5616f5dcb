"""Successive orders of scattering through a plane-parallel layer, by adjoint Monte Carlo (§3.3.1).

The star is at the zenith. Photons leave the camera, and every collision adds the starlight that
would be scattered there back along the path. No small-angle approximation is made.
"""

from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.errors import InputError
from aureole_retrieval.scattering.media import Medium

# Photons that chance to turn towards the star carry most of the light. Aiming a share of them
# there on purpose, with a weight to match, removes the spikes that they would cause.
_SHARE_AIMED_AT_STAR = 0.3
_ROULETTE_BELOW = 0.03


@dataclass(frozen=True, eq=False)
class SuccessiveOrders:
    """The aureole that a Monte Carlo run gives, by order of scattering.

    L/S0 per steradian and its standard error. Row n − 1 holds up to n scatterings.
    """

    angle_deg: Floats
    aureole: Floats
    sigma: Floats

    @property
    def correction_factor(self) -> Floats:
        """All the orders over single scattering (Figure 13)."""
        return np.asarray(self.aureole[-1] / self.aureole[0])


def successive_orders(
    medium: Medium,
    tau: float,
    angle_deg: Floats,
    *,
    orders: int = 30,
    photons: int = 20_000,
    seed: int = 0,
) -> SuccessiveOrders:
    """The radiance below a layer of optical depth `tau`, from `photons` paths at each angle."""
    if not (0 < tau < np.inf and orders >= 1 and photons >= 2):
        raise InputError(
            f"need τ above 0, orders ≥ 1 and photons ≥ 2, not {tau}, {orders}, {photons}"
        )
    if not np.all((angle_deg >= 0) & (angle_deg < 90)):
        raise InputError("the camera must look upwards: give angles from 0° to below 90°")
    rng = np.random.default_rng(seed)
    traced = [_trace(medium, tau, angle, orders, photons, rng) for angle in angle_deg]
    aureole, sigma = np.transpose(traced, (2, 1, 0))
    return SuccessiveOrders(angle_deg, aureole, sigma)


def _trace(
    medium: Medium, tau: float, angle_deg: float, orders: int, count: int, rng: np.random.Generator
) -> Floats:
    """The mean and its error after each order."""
    photon, zenith_deg = np.arange(count), np.full(count, float(angle_deg))
    depth, weight = np.full(count, float(tau)), np.ones(count)
    light, after_each = np.zeros(count), np.zeros((orders, 2))
    faint = _ROULETTE_BELOW * medium.albedo * min(tau, 1) ** 2
    for order in range(orders):
        depth, chance = _collide(depth, zenith_deg, tau, rng)
        weight = weight * chance * medium.albedo
        light[photon] += weight * np.exp(-depth) * medium.phase_function(zenith_deg) / (4 * np.pi)
        after_each[order:] = light.mean(), light.std(ddof=1) / np.sqrt(count)
        alive = weight > faint * rng.random(len(weight))
        if not alive.any():
            break
        photon, depth, weight = photon[alive], depth[alive], np.maximum(weight[alive], faint)
        zenith_deg, likelihood_ratio = _turn(medium, zenith_deg[alive], rng)
        weight *= likelihood_ratio
    return after_each


def _collide(
    depth: Floats, zenith_deg: Floats, tau: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Forces a collision inside the layer: its depth below the top, and the chance of one."""
    upward = np.cos(np.radians(zenith_deg))
    chance = -np.expm1(-np.where(upward > 0, depth, tau - depth) / np.abs(upward))
    path = -np.log1p(-chance * rng.random(len(depth)))
    return np.clip(depth - path * upward, 0, tau), chance


def _turn(medium: Medium, zenith_deg: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """New zenith angles. The old and new directions and the star make a spherical triangle."""
    drawn_deg = medium.draw_angles_deg(rng, len(zenith_deg))
    a, b = np.radians(zenith_deg), np.radians(drawn_deg)
    between = np.sin(np.pi / 2 * rng.random(len(a))) ** 2
    haversine = np.sin((a - b) / 2) ** 2 + np.sin(a) * np.sin(b) * between
    third_deg = np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))
    aimed = rng.random(len(a)) < _SHARE_AIMED_AT_STAR
    new_deg = np.where(aimed, drawn_deg, third_deg)
    natural = medium.phase_function(np.where(aimed, third_deg, drawn_deg))
    drawn = natural + _SHARE_AIMED_AT_STAR * (medium.phase_function(new_deg) - natural)
    return new_deg, natural / drawn
