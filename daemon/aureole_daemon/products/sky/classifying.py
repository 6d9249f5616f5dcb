"""From what was seen in each of a night's minutes to its state. Pure functions of arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.products.sky.vocabulary import Basis, Reason, State
from aureole_daemon.storage.queries.readings import LOW_CLOUD_M
from aureole_retrieval.arrays import Floats, Mask

Codes = NDArray[np.int32]

# Along the line of sight. They are fixed, so that records made under other gates can be compared.
CLEAR_BELOW_TAU, OPAQUE_ABOVE_TAU = 0.1, 3.5
SURELY_CLEAR_TAU = 0.05

_VERDICT_REACH_MINUTES = 10
# Assumed: cloud with a higher base is ice. Between this and low cloud, a base tells nothing.
_HIGH_CLOUD_M = 6000.0
_CLOUDLESS_FOR_MINUTES = 10


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of each of a run of consecutive minutes. NaN is what was not measured.

    `verdict` is the `State` that the minute's own frames show, and `not_observed` with none.
    `absence` is the `Reason` to give if nothing was measured. `no_star` says that the star was lost
    or looked for in vain, and `blind` that the instrument was found unable to see one.
    """

    tau: Floats
    tau_sigma: Floats
    provisional: Mask
    verdict: Codes
    no_star: Mask
    blind: Mask
    absence: Codes
    cloud_base_m: Floats
    ceilometer_on: Mask


def classify(seen: Evidence) -> tuple[Codes, Codes, Codes]:
    """Each minute's `State`, `Basis` and `Reason`, by the first rule that applies."""
    framed = seen.verdict != State.not_observed
    thin = seen.tau < np.fmax(CLEAR_BELOW_TAU, 2 * seen.tau_sigma)
    nearby = _nearby_verdict(seen, thin)
    no_star, unknown_tau = seen.no_star & ~framed, np.isnan(seen.tau)
    rules = [
        _seen(seen.verdict == State.ice, State.ice, Basis.frame),
        _unseen(no_star & _is_not_cloud(seen), Reason.star_not_found),
        _seen(no_star, State.opaque, Basis.no_star),
        _seen((seen.tau > OPAQUE_ABOVE_TAU) & ~framed, State.opaque, Basis.tau),
        _unseen(unknown_tau & framed, Reason.uncalibrated),
        _unseen(unknown_tau, seen.absence),
        _seen((nearby == State.ice) & ~framed, State.ice, Basis.nearby_frame),
        # With no S0, τ counts from the brightest sky so far, which may have been cloudy.
        _unseen(thin & seen.provisional, Reason.uncalibrated),
        _seen(thin, State.clear, Basis.tau),
        _seen(framed, State.no_aureole, Basis.frame),
        _seen(nearby == State.no_aureole, State.no_aureole, Basis.nearby_frame),
        _seen(seen.cloud_base_m >= _HIGH_CLOUD_M, State.ice, Basis.ceilometer),
        _seen(seen.cloud_base_m < LOW_CLOUD_M, State.no_aureole, Basis.ceilometer),
        _unseen(np.ones_like(framed), Reason.unclassified),
    ]
    applies, *outcomes = zip(*rules, strict=True)
    state, basis, reason = (np.select(applies, each).astype(np.int32) for each in outcomes)
    return state, basis, reason


def nearest(chosen: Mask) -> NDArray[np.intp]:
    """For each place, the nearest that is chosen; the earlier of two. One must be."""
    places = np.flatnonzero(chosen)
    return places[np.searchsorted((places[:-1] + places[1:]) / 2, np.arange(chosen.size))]


_Rule = tuple[Mask, int, int, int | Codes]


def _seen(where: Mask, state: State, basis: Basis) -> _Rule:
    return where, state, basis, Reason.none


def _unseen(where: Mask, reason: Reason | Codes) -> _Rule:
    return where, State.not_observed, Basis.none, reason


def _nearby_verdict(seen: Evidence, thin: Mask) -> Codes:
    """That of the nearest frame of the same cloud, which ends at a minute that is surely clear."""
    # Clear sky has no aureole either, and says nothing of the cloud that follows it.
    telling = (seen.verdict == State.ice) | ((seen.verdict == State.no_aureole) & ~thin)
    surely_clear = seen.tau < SURELY_CLEAR_TAU
    verdict = np.full_like(seen.verdict, State.not_observed)
    for cloud in _runs(~surely_clear):
        if telling[cloud].any():
            frame = nearest(telling[cloud])
            near = np.abs(frame - np.arange(frame.size)) <= _VERDICT_REACH_MINUTES
            # Nearly clear sky goes with a frame only if that was taken through as little.
            alike = np.abs(seen.tau[cloud][frame] - seen.tau[cloud]) < CLEAR_BELOW_TAU
            near &= alike | ~thin[cloud]
            verdict[cloud] = np.where(near, seen.verdict[cloud][frame], State.not_observed)
    return verdict


def _is_not_cloud(seen: Evidence) -> Mask:
    """Where a missing star is the instrument's doing."""
    # It takes a while to find that out, so an alarm holds since the last star that was seen.
    blind = np.zeros_like(seen.blind)
    for starless in _runs(np.isnan(seen.tau)):
        blind[starless] = seen.blind[starless].any()
    cloudless = seen.ceilometer_on.copy()
    if (cloudy := np.isfinite(seen.cloud_base_m)).any():
        cloudless &= np.abs(nearest(cloudy) - np.arange(cloudy.size)) > _CLOUDLESS_FOR_MINUTES
    return blind | cloudless


def _runs(where: Mask) -> list[slice]:
    edges = np.flatnonzero(np.diff(where, prepend=False, append=False)).tolist()
    return [slice(*ends) for ends in zip(edges[::2], edges[1::2], strict=True)]
