"""Errors of the forward retrieval on photon-traced 30 s frames, with the habit not told."""

import dataclasses

from aureole_retrieval import measure_psf, retrieve
from aureole_retrieval.forward.habits import DEFAULT_PRIOR
from tests.support.known_clouds import FORMS, random_clouds, report
from tests.support.photons import Camera, clear_frames, expose
from tests.support.shadows import FAMILIAR, LEFT_OUT

MIXTURES = (("column", "rosette"), ("plate", "tetrapod"), ("sphere", "aggregate"))


def traced(shapes, forms, seed, repeats):
    clouds = list(random_clouds(shapes, forms, seed, repeats))
    return clouds, [expose(cloud, Camera(), 1000 * seed + i) for i, cloud in enumerate(clouds)]


def familiar_habits(clear, psf):
    clouds, frames = traced(FAMILIAR, FORMS, seed=101, repeats=3)
    no_s0 = [dataclasses.replace(frame, s0=None) for frame in frames]
    report("4 habits, PSF and S0 known", clouds, [retrieve([f], psf=psf) for f in frames])
    report("  S0 from the clear frames", clouds, [retrieve([f], clear=clear) for f in no_s0])
    report("  no clear frames", clouds, [retrieve([f]) for f in frames])
    report("  neither", clouds, [retrieve([f]) for f in no_s0])
    pairs = list(zip(frames, clouds, strict=True))
    report("  habit told", clouds, [retrieve([f], psf=psf, habit=c.shape) for f, c in pairs])
    struck = [retrieve([f], psf=psf, habit_prior=DEFAULT_PRIOR | {c.shape: 0}) for f, c in pairs]
    report("  true habit struck from the prior", clouds, struck)
    paper = [retrieve([f], clear=clear, method="paper") for f in frames]
    report("  the paper's method", clouds, paper)
    for factor in (0.7, 0.85, 1.2, 1.5, 2):
        wrong = [retrieve([dataclasses.replace(f, s0=factor * f.s0)], psf=psf) for f in frames]
        flagged = sum("calibration_mismatch" in result.flags for result in wrong)
        report(f"  S0 × {factor}, {flagged} flagged", clouds, wrong)


def main():
    clear = clear_frames(Camera())
    psf = measure_psf(clear)
    print("Frames sized, and errors as median / 90th percentile")
    familiar_habits(clear, psf)
    for label, *recipe in (
        ("5 shapes with no kernel", LEFT_OUT, FORMS, 102, 2),
        ("mixtures of two shapes", MIXTURES, FORMS, 103, 2),
        ("4 habits, lumpy distributions", FAMILIAR, ("lumpy",), 104, 6),
        ("4 habits, two narrow modes", FAMILIAR, ("narrow_modes",), 106, 8),
    ):
        clouds, frames = traced(*recipe)
        report(label, clouds, [retrieve([frame], psf=psf) for frame in frames])


if __name__ == "__main__":
    main()
