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
# Files that run in real time, as those in integration/ do, and folders that simulate nights.
_WAITING = (
    "test_simulated_run", "test_first_light", "test_indiserver", "test_alpaca_simulators",
    "test_our_alpaca", "test_our_indi", "test_indi_real_drivers", "test_alpaca_roof",
)  # fmt: skip
_COSTLY = {"night", "calibration", "pipeline", "archive", "instrument", "interlock", "released"}

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """For `make test`. Files that mostly wait are spread among the costly ones, so that no core
    idles beside them. The quick files come last, so that none idles at the end."""
    if not hasattr(config, "workerinput"):
        return
    files = [path for path, _ in Counter(item.path for item in items).most_common()]
    waiting = [path for path in files if path.parent.name == "integration" or path.stem in _WAITING]
    waiting.sort(key=lambda path: path.parent.name == "drivers")
    busy = [path for path in files if path not in waiting]
    order = [path for path in busy if path.parent.name in _COSTLY or path.stem == "test_commands"]
    step, quick = len(order) / max(len(waiting), 1), [path for path in busy if path not in order]
    for number, path in enumerate(waiting):
        order.insert(round(number * (step + 1)), path)
    order += quick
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
