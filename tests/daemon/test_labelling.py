"""Cameras behind a server say whether they are simulators, and the data is labelled by that."""

import asyncio
from dataclasses import replace
from datetime import timedelta

import pytest

from aureole_daemon.core.errors import BadInput
from aureole_daemon.service.data_folder import open_store
from aureole_daemon.service.observatory import Observatory, Opened
from aureole_daemon.storage.queries.nights import latest_night
from aureole_db import Store
from aureole_drivers.clock import LoopClock
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.campaign import DARK, light


def night(folder, day, *, admits_it, other_cameras=False):
    """As `aureole run` would. Returns the labels of the status and of the stored night."""
    scenario = light("clear", optional=(), hardware={"other_cameras": other_cameras})
    config = scenario.config()

    async def main(store):
        clock, stop = LoopClock(DARK + timedelta(days=day)), asyncio.Event()
        equipment = scenario.build(config, clock).equipment
        for camera in () if admits_it else (equipment.aureole_camera, equipment.tau_camera):

            async def info(honest=camera.info):
                return replace(await honest(), is_simulator=False)

            camera.info = info

        async def open_():
            return Opened(store, {})

        observatory = Observatory(config, clock, folder, equipment, simulated=False)
        asyncio.get_running_loop().call_later(15, stop.set)
        await observatory.run(stop, open_, {})
        return observatory.status().simulated, latest_night(store).simulated

    with open_store(folder, config, simulated=False) as store:
        return run_in_virtual_time(main(store))


def test_a_folder_that_was_labelled_real_goes_on_and_says_simulated_from_then_on(tmp_path):
    assert night(tmp_path, 0, admits_it=False) == (False, False)  # as earlier releases saw them
    assert night(tmp_path, 0, admits_it=True) == (True, True)
    assert night(tmp_path, 1, admits_it=True) == (True, True)
    with pytest.raises(BadInput, match="holds simulated nights"):
        night(tmp_path, 2, admits_it=False)


def test_simulators_are_refused_where_other_cameras_have_observed(tmp_path):
    night(tmp_path, 0, admits_it=False, other_cameras=True)
    with pytest.raises(BadInput, match="holds real nights"):
        night(tmp_path, 0, admits_it=True)
    with Store.open(tmp_path) as store:
        assert not latest_night(store).simulated
