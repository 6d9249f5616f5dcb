"""An Alpaca driver played by a table of answers."""

import asyncio
import contextlib
import functools
import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest.mock import patch
from urllib.parse import parse_qsl, urlsplit

from alpaca.device import Device

from aureole_drivers.address import parse_address
from aureole_drivers.clock import SystemClock
from aureole_drivers.virtual_time import run_in_virtual_time


class Failure(int):
    """An ASCOM error number, as an answer."""


NOT_IMPLEMENTED, INVALID_VALUE, INVALID_OPERATION, DRIVER_ERROR = map(
    Failure, (0x400, 0x401, 0x40B, 0x500)
)


class Driver(dict):
    """From a member's name to a value, or to a function of the request's parameters.

    A PUT stores its parameter, unless the table has `put_NAME`. Bytes are sent as ImageBytes.
    """

    def __init__(self, **answers):
        super().__init__({"connected": True, "interfaceversion": 1} | answers)
        self.commands = []

    def answer(self, member, is_put, given):
        if is_put:
            self.commands.append(member)
            if f"put_{member}" not in self:
                for name, text in given.items():
                    if name.lower() == member:
                        self[member] = json.loads(text.lower())
                return None
        answer = self.get(f"put_{member}" if is_put else member, NOT_IMPLEMENTED)
        return answer(given) if callable(answer) else answer


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        given = dict(parse_qsl(form or url.query, keep_blank_values=True))
        member = url.path.rpartition("/")[2]
        answer = self.server.driver.answer(member, self.command == "PUT", given)
        kind = "imagebytes" if isinstance(answer, bytes) else "json"
        if isinstance(answer, Failure):
            answer = json.dumps({"ErrorNumber": answer, "ErrorMessage": "no"}).encode()
        elif kind == "json":
            answer = json.dumps({"Value": answer}).encode()  # the least that ConformU passes
        self.send_response(200)
        self.send_header("Content-Type", f"application/{kind}")
        self.end_headers()
        self.wfile.write(answer)

    do_PUT = do_GET

    def log_message(self, *_):
        pass


def time_now():
    """The loop's clock, for answers, which are made in another thread."""
    return asyncio.get_running_loop().time


def in_virtual_time(test):
    """Requests take no time there, so the driver's answers never race with the test."""

    @functools.wraps(test)
    def run(**parameters):
        run_in_virtual_time(asyncio.wait_for(test(**parameters), 1000))

    return run


@contextlib.asynccontextmanager
async def connected(driver, adapter, *settings):
    """The adapter runs in this process, and what it changes here is put back."""
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server,
        patch.dict(os.environ),
        patch.object(Device, "_ctid_lock"),
    ):
        server.driver = driver
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            address = parse_address(f"alpaca://127.0.0.1:{server.server_port}/any/0")
            device = adapter(address, *settings, SystemClock())
            await device.connect()
            yield device
        finally:
            server.shutdown()
