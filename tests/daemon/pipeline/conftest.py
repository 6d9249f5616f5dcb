import shutil

import pytest

from aureole_db import Store
from tests.support.campaign import light, run_campaign


@pytest.fixture(scope="session")
def cold_night(tmp_path_factory):
    """Four minutes of steady cirrus with no S0, in stacks of four. Tests change only copies."""
    tables = {"retrieval": {"method": "paper", "stack_frames": 4}, "gate": {"exposure_s": 15}}
    scenario = light(optional=(), cold_start=True, tables=tables)
    campaign = run_campaign(tmp_path_factory.mktemp("cold"), scenario, 240)
    campaign.store.close()
    return campaign


@pytest.fixture
def copy_of_night(cold_night, tmp_path):
    stores = []

    def copy():
        stores.append(Store.open(shutil.copytree(cold_night.folder, tmp_path / str(len(stores)))))
        return stores[-1]

    yield copy
    for store in stores:
        store.close()
