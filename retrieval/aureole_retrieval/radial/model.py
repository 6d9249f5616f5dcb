"""The radiance that a cloud gives in each profile, with its derivatives.

L = F·H{e^(τQ̃) − 1} + the source and its lens + a backdrop, where F = S0·e^(−τ) is the direct light.
The profiles share the shape of the distribution and the crystals; each has its own τ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward.grid import NODES_UM
from aureole_retrieval.forward.solver import Which
from aureole_retrieval.radial.prior import TYPICAL_LOG_DEPTH, Hypotheses
from aureole_retrieval.radial.rings import LENS_SIGMAS, Rings

_NODES = NODES_UM.size
# Assumed where a profile states none.
_TAU_SIGMA, _S0_SIGMA = 0.02, 0.03
# The σ of ln τ before any measurement, and of ln F where nothing calibrates it.
_LOG_TAU_SIGMA, _LOG_FLUX_SIGMA = 0.7, 3.0
# The odds of τ being in particles too small to show, and the σ of their logarithm.
_UNSEEN_LOG_ODDS, _UNSEEN_SIGMA = -4.0, 1.5
# Where one profile's own parameters lie.
_TAU, _FLUX, _LENS, _BACKDROP, _OWN = 0, 1, slice(2, 6), slice(6, 9), 9


@dataclass(frozen=True, eq=False)
class Light:
    """One profile as each fit sees it. `spectrum` is τQ̃, and `lens` is [fit, ring, part]."""

    tau: Floats
    flux: Floats
    spectrum: Floats
    aureole: Floats
    source: Floats
    lens: Floats
    backdrop: Floats


class Model:
    """Residuals for a stack of fits, one for each hypothesis. All parameters are unit normal.

    They are the sizes, the unseen share, the crystals' modes, and then each profile's own.
    """

    def __init__(self, profiles: Sequence[Rings], kinds: Hypotheses) -> None:
        self.profiles, self.kinds = profiles, kinds
        self._kernels = [kinds.kernels(rings.profile.wavelength_nm) for rings in profiles]
        self._modes = slice(_NODES + 1, _NODES + self._kernels[0].shape[1])
        self.size = self._modes.stop + _OWN * len(profiles)
        self._flux_guesses = [1.0] * len(profiles)
        self._flux_guesses = list(map(self._guess_flux, range(len(profiles))))

    def shares(self, x: Floats, which: Which) -> tuple[Floats, Floats]:
        """Of τ at each node, and their derivatives by the sizes and the unseen share."""
        wiggles = self.kinds.wiggles[which]
        shape = special.softmax(TYPICAL_LOG_DEPTH + (wiggles @ x[:, :_NODES, None])[..., 0], axis=1)
        unseen = special.expit(_UNSEEN_LOG_ODDS + _UNSEEN_SIGMA * x[:, _NODES, None])
        shares = shape * (1 - unseen)
        by_sizes = shares[..., None] * (wiggles - shape[:, None] @ wiggles)
        return shares, np.dstack([by_sizes, -_UNSEEN_SIGMA * unseen * shares])

    def depths(self, x: Floats, which: Which) -> tuple[Floats, Floats]:
        """τ at each node along the first profile's line of sight, and its derivatives."""
        (shares, slopes), tau = self.shares(x, which), self._tau(0, x)[:, None]
        jacobian = np.zeros((*shares.shape, self.size))
        jacobian[..., : _NODES + 1] = tau[..., None] * slopes
        jacobian[..., self._own(0).start + _TAU] = _LOG_TAU_SIGMA * tau * shares
        return tau * shares, jacobian

    def kernel(self, index: int, x: Floats, which: Which) -> Floats:
        """Q̃ as [fit, frequency, node]."""
        amounts = np.column_stack([np.ones(len(x)), x[:, self._modes]])
        return np.asarray(np.einsum("hm,hmfd->hfd", amounts, self._kernels[index][which]))

    def light(self, index: int, x: Floats, which: Which) -> Light:
        return self._light(index, x, self.kernel(index, x, which), self.shares(x, which)[0])

    def mismatch(self, x: Floats) -> Floats:
        """In σ, how far each fit must stretch an S0, or hide τ in particles that do not show."""
        calibrated = [i for i, rings in enumerate(self.profiles) if rings.profile.s0]
        fluxes = [np.abs(x[:, self._own(index)][:, _FLUX]) for index in calibrated]
        return np.asarray(np.max([x[:, _NODES], *fluxes], axis=0))

    def residuals(self, x: Floats, which: Which) -> tuple[Floats, Floats]:
        shares = self.shares(x, which)
        each = [self._rows(index, x, which, *shares) for index in range(len(self.profiles))]
        residual, jacobian = (np.concatenate(parts, axis=1) for parts in zip(*each, strict=True))
        return residual, jacobian

    def _own(self, index: int) -> slice:
        start = self._modes.stop + _OWN * index
        return slice(start, start + _OWN)

    def _tau(self, index: int, x: Floats) -> Floats:
        measured = self.profiles[index].profile.tau
        guess = 1.0 if measured is None else max(measured, _TAU_SIGMA)
        return np.asarray(
            guess * np.exp(_LOG_TAU_SIGMA * x[:, self._own(index)][:, _TAU].clip(-9, 4))
        )

    def _flux_sigma(self, index: int) -> float:
        profile = self.profiles[index].profile
        return (profile.s0_relative_sigma or _S0_SIGMA) if profile.s0 else _LOG_FLUX_SIGMA

    def _light(self, index: int, x: Floats, kernel: Floats, shares: Floats) -> Light:
        rings, own, tau = self.profiles[index], x[:, self._own(index)], self._tau(index, x)
        direct = rings.profile.s0 * np.exp(-tau) if rings.profile.s0 else self._flux_guesses[index]
        flux = (direct * np.exp(self._flux_sigma(index) * own[:, _FLUX]))[:, None]
        spectrum = np.minimum(tau[:, None] * (kernel @ shares[..., None])[..., 0], 40)
        lens = rings.lens * (flux * np.exp(LENS_SIGMAS * own[:, _LENS]))[:, None]
        aureole = ((flux + rings.blur) * np.expm1(spectrum)) @ rings.rows.T
        source = flux * rings.disc + lens.sum(axis=2)
        backdrop = rings.clear + own[:, _BACKDROP] @ rings.backdrop.T
        return Light(tau, flux, spectrum, aureole, source, lens, backdrop)

    def _guess_flux(self, index: int) -> float:
        """What a typical cloud would need, to give as much light as the profile has."""
        rings, light = (
            self.profiles[index],
            self.light(index, np.zeros((1, self.size)), np.arange(1)),
        )
        area = rings.angle_deg * np.gradient(rings.angle_deg)
        typical = (light.aureole + light.source)[0]
        return float(area @ (rings.value - rings.value.min()) / (area @ (typical - typical.min())))

    def _rows(
        self, index: int, x: Floats, which: Which, shares: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """The whitened rings of one profile, and last its measured τ."""
        rings, kernel, own = self.profiles[index], self.kernel(index, x, which), self._own(index)
        light, profile = self._light(index, x, kernel, shares), rings.profile
        tau, lit = light.tau[:, None], light.aureole + light.source
        # Of e^(τQ̃), as [fit, frequency, parameter].
        change = np.zeros((*light.spectrum.shape, self.size))
        change[..., : _NODES + 1] = kernel @ slopes
        change[..., self._modes] = (self._kernels[index][which, 1:] @ shares[:, None, :, None])[
            ..., 0
        ].mT
        change[..., own.start + _TAU] = _LOG_TAU_SIGMA * light.spectrum / tau
        change *= (tau * np.exp(light.spectrum))[..., None]

        jacobian = rings.rows @ ((light.flux + rings.blur)[..., None] * change)
        of_flux = light.flux * (np.expm1(light.spectrum) @ rings.rows.T) + light.source
        by_own = jacobian[..., own]
        by_own[..., _TAU] -= _LOG_TAU_SIGMA * tau * of_flux * bool(profile.s0)
        by_own[..., _FLUX] = self._flux_sigma(index) * of_flux
        by_own[..., _LENS] = LENS_SIGMAS * light.lens
        by_own[..., _BACKDROP] = rings.backdrop
        residual = (lit + light.backdrop - rings.value) @ rings.whiten.T

        caught = 1 + np.maximum(np.expm1(light.spectrum) @ rings.aperture, 0)
        weight = 0 if profile.tau is None else 1 / math.hypot(profile.tau_sigma or _TAU_SIGMA, 1e-3)
        tie = light.tau - np.log(caught) - (profile.tau or 0)
        tie_slope = -(rings.aperture @ change) / caught[:, None]
        tie_slope[:, own.start + _TAU] += _LOG_TAU_SIGMA * light.tau
        return (
            np.column_stack([residual, weight * tie]),
            np.concatenate([rings.whiten @ jacobian, weight * tie_slope[:, None]], axis=1),
        )
