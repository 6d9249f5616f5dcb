import numpy as np
import pytest
from sqlalchemy import select

from aureole_db import Store
from aureole_db.models import StoredFrame
from aureole_db.pixels import attach_pixels
from tests.support.in_process import run_json


@pytest.fixture(scope="package")
def simulated(tmp_path_factory):
    """A few minutes of steady cirrus. Tests that change it work on a copy."""
    data = tmp_path_factory.mktemp("simulated")
    run_json("simulate", "--hours", 0.09, "--sky", "steady", "--data", data)
    return data


@pytest.fixture(scope="package")
def add_masters():
    def add(data):
        with Store.open(data) as store:
            with store.read() as session:
                first = session.scalars(select(StoredFrame).filter_by(kind="aureole")).first()
            rng, shape = np.random.default_rng(0), (626, 831)
            same = ("night", "time", "exposure_s", "binning", "wavelength_nm", "pixel_scale_arcsec")
            for kind, level in (("dark", 300), ("flat", 30_000)):
                row = StoredFrame(kind=kind, **{name: getattr(first, name) for name in same})
                row.temperature_c = first.temperature_c
                attach_pixels(row, rng.normal(level, level / 300, shape).astype(np.float32))
                store.add(row)

    return add
