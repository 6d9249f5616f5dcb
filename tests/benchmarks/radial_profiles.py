"""Errors on photon-traced solar and stellar profiles of 30 two-mode clouds. With `mie`, the errors
that the diffraction and small-angle approximations leave."""

import sys
from dataclasses import replace

import numpy as np

from aureole_retrieval import retrieve_profiles
from tests.support import profiles

_RANGES_UM = {"tau_5_50": (5, 50), "tau_50_400": (50, 400)}
_OPEN_SHAPES = ("rosette", "tetrapod", "needle")


def report(label, pairs):
    for name, range_um in _RANGES_UM.items():
        found = [
            (getattr(result, name), getattr(result, f"{name}_sigma"), cloud.tau_between(*range_um))
            for cloud, result in pairs
            if getattr(result, name) is not None
        ]
        if not found:
            continue
        value, sigma, truth = np.transpose(found)
        error, pulls = value / truth - 1, np.abs(value - truth) / sigma
        print(
            f"{label:<24}{name:<12}{len(found)} of {len(pairs)}; "
            f"{np.median(abs(error)):.1%} / {np.percentile(abs(error), 90):.1%}; "
            f"bias {np.median(error):+.1%}; σ {np.median(sigma / truth):.0%}; "
            f"within 1σ {np.mean(pulls < 1):.0%}, 2σ {np.mean(pulls < 2):.0%}"
        )


def two_modes():
    print("Errors as median / 90th percentile")
    cases = [profiles.measured_pair(seed) for seed in range(30)]
    both = [(cloud, retrieve_profiles(pair)) for cloud, pair in cases]
    report("Sun and star", both)
    for label, wanted in (("  rosettes and needles", True), ("  other shapes", False)):
        report(label, [each for each in both if (each[0].modes[1].shape in _OPEN_SHAPES) == wanted])
    bare = [(cloud, [replace(each, sigma=None) for each in pair]) for cloud, pair in cases]
    report("  with no errors given", [(cloud, retrieve_profiles(pair)) for cloud, pair in bare])
    report("Sun alone", [(cloud, retrieve_profiles(pair[:1])) for cloud, pair in cases])
    stars = [(replace(cloud, tau=pair[1].tau), pair[1:]) for cloud, pair in cases]
    report("star alone", [(cloud, retrieve_profiles(star)) for cloud, star in stars])


def mie():
    print("Small angles against the Monte Carlo, and Mie theory through it; 0.6–8°")
    for median_um in (8, 15, 30):
        mode = profiles.Mode(1.0, median_um, 0.25)
        for tau in (0.5, 2.0):
            profile, truth = profiles.mie_profile(mode, tau), profiles.Cloud(tau, (mode,))
            planar = profiles.small_angle_radiance(mode, tau, profile.angle_deg) / profile.radiance
            plain = profiles.small_angle_radiance(mode, tau, profile.angle_deg, mie=False)
            plain /= profile.radiance
            result = retrieve_profiles([profile])
            error = result.tau_5_50 / truth.tau_between(5, 50) - 1
            middles_um = np.sqrt(result.psd.edges_um[1:] * result.psd.edges_um[:-1])
            size = np.exp(np.average(np.log(middles_um), weights=result.psd.tau)) / median_um - 1
            print(
                f"{median_um:>3} µm, τ {tau}: small angles {planar.min():.3f}–{planar.max():.3f}; "
                f"and diffraction alone {plain.min():.2f}–{plain.max():.2f}; "
                f"retrieved τ {error:+.1%} ± {result.tau_5_50_sigma / result.tau_5_50:.1%}, "
                f"size {size:+.1%}, χ² {result.diagnostics['reduced_chi2']:.1f}"
            )


if __name__ == "__main__":
    mie() if "mie" in sys.argv else two_modes()
