import asyncio
import os
import socket

import pytest
from pydantic import ValidationError

from aureole_daemon.config.supporting import MetarConfig
from aureole_daemon.instrument.supporting import sources
from aureole_daemon.instrument.supporting.sources import message_source
from aureole_drivers.errors import DeviceError


@pytest.mark.parametrize(
    "keys", [{}, {"file": "a", "url": "http://127.0.0.1/"}, {"url": "file:///a"}]
)
def test_exactly_one_file_or_web_address_is_needed(keys):
    with pytest.raises(ValidationError):
        MetarConfig(**keys)


async def test_the_end_of_the_newest_matching_file_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_TAIL_BYTES", 3)
    folder = tmp_path / "logs [2026]"
    folder.mkdir()
    for age, name in enumerate(["b.txt", "c.txt", "a.txt"]):
        (folder / name).write_text(f"the old part, then {name[0] * 3}")
        os.utime(folder / name, (100 - age, 100 - age))
    assert await message_source(MetarConfig(file=folder / "*.txt")).latest() == b"bbb"


async def test_an_address_is_fetched_and_its_key_stays_out_of_messages(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(sources, "_MAX_BYTES", 10)
    answers = [(200, "KBED"), (503, ""), (200, "far too much to take")]

    async def answer(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        status, body = answers.pop(0)
        writer.write(f"HTTP/1.0 {status} X\r\n\r\n{body}".encode())
        writer.close()

    async def problem():
        with pytest.raises(DeviceError) as failure:
            await source.latest()
        return str(failure.value)

    async with await asyncio.start_server(answer, "127.0.0.1") as server:
        port = server.sockets[0].getsockname()[1]
        source = message_source(MetarConfig(url=f"http://127.0.0.1:{port}/metar?key=hunter2"))
        assert await source.latest() == b"KBED"
        assert await problem() == "127.0.0.1 answered 503"
        assert "sent more than" in await problem()
    with socket.socket() as deaf:  # held, so that no other server can take its port
        deaf.bind(("127.0.0.1", 0))
        source = message_source(MetarConfig(url=f"http://127.0.0.1:{deaf.getsockname()[1]}/?key=a"))
        assert await problem() == "cannot fetch from 127.0.0.1: ConnectError"
