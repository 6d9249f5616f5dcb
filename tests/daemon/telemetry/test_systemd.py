"""The notify protocol, on a real datagram socket."""

import asyncio
import contextlib
import os
import socket
import uuid

import pytest

from aureole_daemon.telemetry.systemd import run_watchdog
from aureole_drivers.virtual_time import VirtualTimeLoop, run_in_virtual_time
from tests.support.telemetry import HOSTILE, make_bench, running


def watchdog(bench):
    return run_watchdog(bench.status, bench.progress)


@pytest.fixture(params=["path", "abstract"])
def heard(request, tmp_path, monkeypatch):
    """Waits, and gives the messages that came meanwhile as lists of lines."""
    monkeypatch.chdir(tmp_path)  # A socket's path may hold only 107 bytes.
    address = "notify" if request.param == "path" else f"@aureole-test-{uuid.uuid4()}"
    monkeypatch.setenv("NOTIFY_SOCKET", address)
    monkeypatch.setenv("WATCHDOG_USEC", "8000000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))

    async def listen(seconds):
        messages = []
        for _ in range(seconds):
            await asyncio.sleep(1)
            with contextlib.suppress(BlockingIOError):
                while True:
                    messages.append(manager.recv(4096).decode().split("\n"))
        return messages

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as manager:
        manager.bind(address.replace("@", "\0"))
        yield listen


def count(messages, line):
    return sum(message.count(line) for message in messages)


def test_the_watchdog_is_fed_only_by_progress(heard, tmp_path):
    async def scenario():
        bench = make_bench(tmp_path)
        bench.progress.promise("night", 17)
        async with running(watchdog(bench)):
            healthy = await heard(17)
            stalled = await heard(60)
            bench.progress.promise("night", 100)
            recovered = await heard(4)
        return healthy, stalled, recovered, await heard(1)

    healthy, stalled, recovered, [last, *_] = run_in_virtual_time(scenario())
    assert "READY=1" in healthy[0] and count(healthy + stalled + recovered, "READY=1") == 1
    assert count(healthy, "WATCHDOG=1") > 17 / 4  # systemd asks for one each half timeout
    assert count(stalled, "WATCHDOG=1") == 0
    assert stalled[-1][0].startswith("STATUS=No progress in night.")
    assert count(recovered, "WATCHDOG=1") > 0
    assert "STOPPING=1" in last


def test_a_living_daemon_asks_for_time_to_park_but_not_for_ever(heard, tmp_path):
    async def scenario():
        async with running(watchdog(make_bench(tmp_path))):
            await heard(1)
        return [count(await heard(30), "EXTEND_TIMEOUT_USEC=60000000") for _ in range(62)]

    requests = run_in_virtual_time(scenario())
    assert all(requests[: 2 * 29]) and not any(requests[2 * 30 :])


def test_no_time_is_asked_for_a_stuck_thread_once_the_daemon_has_ended(
    heard, tmp_path, monkeypatch
):
    messages = []

    async def wait_for_a_stuck_thread(*_):
        messages.append(await heard(30))

    async def scenario():
        async with running(watchdog(make_bench(tmp_path))):
            await heard(1)
        messages.append(await heard(12))

    monkeypatch.setattr(VirtualTimeLoop, "shutdown_default_executor", wait_for_a_stuck_thread)
    run_in_virtual_time(scenario())
    parking, ended = messages
    assert count(parking, "EXTEND_TIMEOUT_USEC=60000000") and not ended


def test_status_text_cannot_send_a_command_or_overflow_the_message(heard, tmp_path):
    async def scenario():
        bench = make_bench(tmp_path)
        bench.shown.reason = f"{HOSTILE}\nSTOPPING=1" + "🌙" * 5000
        async with running(watchdog(bench)):
            return await heard(1)

    [[status, *commands]] = run_in_virtual_time(scenario())
    assert status.startswith('STATUS=starting: <b x="1">Tromsø')
    assert commands == ["READY=1", "WATCHDOG=1"]


def test_another_process_s_watchdog_is_not_fed(heard, tmp_path, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() + 1))

    async def scenario():
        async with running(watchdog(make_bench(tmp_path))):
            return await heard(20)

    messages = run_in_virtual_time(scenario())
    assert (count(messages, "READY=1"), count(messages, "WATCHDOG=1")) == (1, 0)


@pytest.mark.parametrize("socket_is_named", [False, True])
def test_it_carries_on_without_systemd(tmp_path, monkeypatch, socket_is_named):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "absent") if socket_is_named else "")

    async def scenario():
        async with running(watchdog(make_bench(tmp_path))) as task:
            await asyncio.sleep(20)
            return task.done()

    assert not run_in_virtual_time(scenario())
