"""How much of a restless cloud the daemon keeps, and how well it sizes that."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from aureole_daemon.cli.simulation.summary import compare
from aureole_simulators import TauSeries
from tests.support.known_clouds import Score


def five_thirds(seconds, seed, mean=1.2, relative_sigma=0.5):
    """A log-normal series to replay, with an outer scale of 1000 s; not the simulator's own."""
    rng, frequency = np.random.default_rng(seed), np.fft.rfftfreq(4 * seconds)
    amplitude = (frequency**2 + 1e-6) ** (-5 / 12)
    noise = rng.normal(size=(frequency.size, 2)) @ [1, 1j]
    wander = np.fft.irfft(amplitude * noise)[:seconds]
    tau = np.exp(np.sqrt(np.log1p(relative_sigma**2)) * (wander - wander.mean()) / wander.std())
    return TauSeries(np.arange(seconds, dtype=float), mean * tau / tau.mean())


@dataclass(frozen=True)
class Kept:
    """The share of the time in range that accepted exposures cover, and their τ over its."""

    share: float
    tau_ratio: float
    mean_tau: float

    @classmethod
    def of(cls, night, from_s):
        seconds = np.arange(from_s, (night.ended - night.start).total_seconds() - 30)
        tau = np.array([night.truth.cloud(night.at(s)).tau for s in seconds.tolist()])
        covered = np.zeros(tau.size, dtype=bool)
        for frame in night.accepted():
            start_s = (frame.time - night.start) / timedelta(seconds=1)
            covered |= (seconds >= start_s) & (seconds < start_s + frame.exposure_s)
        in_range = (tau > night.config.gate.tau_min) & (tau < night.config.gate.tau_max)
        mean = tau[in_range].mean()
        return cls(covered[in_range].mean(), tau[covered].mean() / mean, mean)


def night_scores(night):
    pairs = compare(night.store, night.truth, night.start)
    return [
        Score.of(
            [getattr(pair.retrieval, value) for pair in pairs],
            [getattr(pair.retrieval, sigma) for pair in pairs],
            np.array([getattr(pair.true, value) for pair in pairs]),
        )
        for value, sigma in (
            ("area_weighted_diameter_um", "area_weighted_diameter_sigma_um"),
            ("tau_50_400", "tau_50_400_sigma"),
        )
    ]
