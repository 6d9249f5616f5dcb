"""Natural cirrus through imperfect lenses; tests/benchmarks/natural_accuracy.py has more."""

import numpy as np
import pytest

from tests.support import shadows
from tests.support.natural.crystals import encircled_beams


@pytest.mark.outside
def test_the_tracers_smooth_crystals_agree_with_physical_optics(shared):
    table = np.genfromtxt(shared / "outside/physical_optics.csv", delimiter=",", names=True)
    x, diffracted = shadows.encircled_of([shadows.prism(0.3)], 48)
    beams = encircled_beams(0.3)[:2]
    # Near the axis the light inside grows as x².
    traced = sum(np.interp(table["x"] ** 2, at**2, light) for at, light in [(x, diffracted), beams])
    np.testing.assert_allclose(traced, table["aspect_03"], rtol=0.05)
