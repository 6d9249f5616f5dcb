import gc
import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.modules import import_every_module

# Before numpy loads: the workers of pytest-xdist already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A full collection walks through every library, and at the usual pace takes a tenth of the time.
gc.set_threshold(20_000)
# Rich and typer would write colours into captured output.
for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "PY_COLORS", "GITHUB_ACTIONS"):
    os.environ.pop(name, None)

SHARED = Path(__file__).resolve().parents[2] / "shared"
_WAITING = ("test_simulated_run",)  # in real time too, though outside integration/

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """For `make test`. By itself xdist starts the files with the most tests first. That leaves the
    nights in real time, which are few and mostly wait, to the end, with nothing to fill the cores.
    They are spread among the first half of the files instead."""
    if not hasattr(config, "workerinput"):
        return
    files = [path for path, _ in Counter(item.path for item in items).most_common()]
    waiting = [path for path in files if path.parent.name == "integration" or path.stem in _WAITING]
    order = [path for path in files if path not in waiting]
    for number, path in enumerate(waiting):
        order.insert(number * len(files) // (2 * len(waiting)), path)
    places = {path: place for place, path in enumerate(order)}
    items.sort(key=lambda item: places[item.path])


def pytest_collection_finish(session):
    # Hypothesis also draws the literals of whichever of our modules are loaded at that moment.
    if any(item.get_closest_marker("hypothesis") for item in session.items):
        import_every_module()
    gc.freeze()


def pytest_runtest_setup(item):
    if item.get_closest_marker("outside") and not SHARED.is_dir():
        pytest.skip("the folder ../shared is absent")


@pytest.fixture(scope="session")
def shared():
    return SHARED
