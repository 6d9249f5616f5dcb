"""`aureole control`, with a daemon's order loop in this process and with none."""

import asyncio

import pytest

from aureole_daemon.interlock.hold import Hold
from aureole_daemon.interlock.memory import MEMORY_FILE, Memory, read_memory, write_memory
from aureole_daemon.interlock.pose import ParkPosition
from aureole_daemon.service.orders import take_orders
from aureole_daemon.storage.folder import claim_data_folder
from tests.support import in_process
from tests.support.telemetry import HOSTILE, make_bench, running
from tests.support.web import Notebook


async def through_a_daemon(folder, *orders):
    controls, bench = Notebook(), make_bench(folder)
    with claim_data_folder(folder):
        async with running(take_orders(folder, controls, bench.logbook)):
            ran = [
                await asyncio.to_thread(in_process.run, "control", *order, "--data", folder)
                for order in orders
            ]
    assert [path.name for path in folder.iterdir()] == ["daemon.lock"]
    return ran, controls.asked, bench.recorder.rows


async def test_each_order_reaches_the_daemon_and_its_log(tmp_path):
    words = ["pause", "resume", "park", "stop", "hands-off", "clear-fault"]
    orders = [*([word] for word in words), ["target", "Capella"], ["target", "auto", "--json"]]
    ran, asked, events = await through_a_daemon(tmp_path, *orders)
    assert [one.code for one in ran] == [0] * 8
    assert asked == [*words, ("target", "Capella"), ("target", None)]
    assert [event.kind for event in events] == ["control"] * 8


@pytest.mark.parametrize("name", ["../../x.done", "Gamma Cas", HOSTILE[:23]])
async def test_a_refusal_comes_back_in_one_line_and_a_name_stays_text(tmp_path, name):
    (ran,), asked, _ = await through_a_daemon(tmp_path, ["target", name])
    assert (ran.code, asked) == (2, [])
    assert ran.err == f"aureole: {name} is not up\n"


def test_with_no_daemon_a_hold_is_kept_for_the_next_start(tmp_path):
    assert in_process.run_json("control", "hands-off", "--data", tmp_path)["daemon"] is False
    assert Hold(tmp_path).hands_off
    assert in_process.run("control", "resume", "--data", tmp_path).code == 0
    assert not Hold(tmp_path).hands_off
    assert "nothing was halted" in in_process.refusal("control", "stop", "--data", tmp_path, code=1)
    assert "aureole secure" in in_process.refusal("control", "park", "--data", tmp_path, code=1)
    assert Hold(tmp_path).hands_off and Hold(tmp_path).parked


def test_with_no_daemon_a_fault_is_cleared_and_the_park_position_kept(tmp_path):
    park = ParkPosition(10, 20, confirmed=True)
    write_memory(tmp_path / MEMORY_FILE, Memory(faults={"under_roof": "It is."}, park=park))
    assert in_process.run("control", "clear-fault", "--data", tmp_path).code == 0
    assert read_memory(tmp_path / MEMORY_FILE) == Memory(park=park)


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["target"], "needs a name"), (["stop", "now"], "takes no name"), (["halt"], "hands-off")],
)
def test_a_mistake_is_named(tmp_path, words, cause):
    assert cause in in_process.refusal("control", *words, "--data", tmp_path)


def test_a_wrong_folder_is_named(tmp_path):
    assert "no data folder" in in_process.refusal("control", "stop", "--data", tmp_path / "typo")
