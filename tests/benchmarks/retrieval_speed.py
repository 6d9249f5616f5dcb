"""CPU time of one retrieval, and of a masked radial profile beside photutils."""

import time

import numpy as np
from photutils.profiles import RadialProfile
from threadpoolctl import threadpool_limits

from aureole_retrieval import measure_profile, measure_psf, retrieve
from aureole_retrieval.frames.annuli import radius_of
from tests.support.known_clouds import FORMS, random_clouds
from tests.support.natural.frames import cirrus_case
from tests.support.photons import SUBFRAME, Camera, Cloud, clear_frames, expose
from tests.support.shadows import FAMILIAR


def cpu_ms(work, *arguments, repeats=3, **options):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work(*arguments, **options)
        times.append(1000 * (time.process_time() - start))
    return min(times)


def time_retrievals():
    psf = measure_psf(clear_frames())
    clouds = list(random_clouds(FAMILIAR, FORMS, seed=107))
    first = cpu_ms(retrieve, [expose(clouds[0])], repeats=1)
    print(f"first call, which builds the tables: {first:.0f} ms")
    for label, cameras in {
        "831×626": [Camera()],
        "260×260": [SUBFRAME],
        "260×260 and a short frame": [SUBFRAME, SUBFRAME.but(exposure_s=0.2)],
    }.items():
        times = [
            cpu_ms(retrieve, [expose(c, camera) for camera in cameras], psf=psf) for c in clouds
        ]
        print(f"retrieve, {label}: median {np.median(times):.0f} ms, most {max(times):.0f} ms")


def time_natural():
    cases = [cirrus_case(seed) for seed in range(12)]
    psfs = [measure_psf(case.clear) for case in cases]
    for label, times in {
        "PSF given": [cpu_ms(retrieve, [c.frame], psf=p) for c, p in zip(cases, psfs, strict=True)],
        "from clear frames": [cpu_ms(retrieve, [c.frame], clear=c.clear, repeats=1) for c in cases],
    }.items():
        print(
            f"natural, 420×420, {label}: median {np.median(times):.0f} ms, most {max(times):.0f} ms"
        )


def with_photutils(frame, ours, mask, error):
    """The same annuli of whole pixels. It is handed the centre, the mask and the errors."""
    edges = radius_of(np.append(ours.annulus, ours.annulus[-1] + 1))
    centre = ours.star.x, ours.star.y
    theirs = RadialProfile(frame.pixels, centre, edges, error=error, mask=mask, method="center")
    return theirs.profile, theirs.profile_error


def time_profiles():
    for label, camera in {
        "4×4, 831×626": Camera(),
        "1×1, 3326×2504": Camera(shape=(2504, 3326), pixel_arcsec=5.57),
    }.items():
        frame = expose(Cloud(1.0), camera)
        given = frame, measure_profile(frame), frame.pixels >= 65535, np.sqrt(frame.pixels * 1.0)
        ours, theirs = cpu_ms(measure_profile, frame), cpu_ms(with_photutils, *given)
        print(f"profile, {label}: {ours:.0f} ms, photutils {theirs:.0f} ms, {theirs / ours:.1f}×")


def main():
    with threadpool_limits(1):
        time_retrievals()
        time_natural()
        time_profiles()


if __name__ == "__main__":
    main()
