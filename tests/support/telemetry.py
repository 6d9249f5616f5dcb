"""A bench for telemetry, and a loopback server that stands for a push service."""

import asyncio
import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from aureole_daemon.config import parse_config
from aureole_daemon.storage.recorder import RecorderHealth
from aureole_drivers.clock import SystemClock
from tests.support.bench import Bench

HOSTILE = "<b x=\"1\">Tromsø</b> +/# {{ 7*7 }} $\\alpha{$ 'q'\nREADY=1\r\n<0>forged \x1b[2J"


def make_config(name="West Acton", **tables):
    device = {"device": "alpaca://127.0.0.1:1/camera/0"}  # never connected
    site = {"name": name, "latitude_deg": 42.48, "longitude_deg": -71.47}
    mount = {"device": "alpaca://127.0.0.1:1/telescope/0"}
    devices = {"aureole_camera": device, "tau_camera": device, "mount": mount}
    return parse_config({"site": site, **devices, **tables})


class Notebook:
    """Stands for the recorder."""

    def __init__(self):
        self.rows, self.spooled_batches = [], 0

    def record(self, row):
        self.rows.append(row)

    def health(self):
        return RecorderHealth(self.spooled_batches, None, None, 0, 0)

    def warnings(self):
        return [row.message for row in self.rows if row.level == "warning"]


def make_bench(data_dir, *, name="West Acton", clock=None, store=None, **tables):
    config = make_config(name, **tables)
    return Bench(
        config, clock or SystemClock(), data_dir, store, recorder=Notebook(), simulated=False
    )


@contextlib.asynccontextmanager
async def running(coroutine):
    """Cancels the task afterwards, and fails if it had ended by itself."""
    task = asyncio.create_task(coroutine)
    try:
        yield task
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task
    assert task.cancelled()


async def until(condition, within_s=60):
    async with asyncio.timeout(within_s):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


class PushService(HTTPServer):
    """Keeps the requests that it answered with 200. Set `status` to make it fail."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.status = 200
        self.requests = 0
        self.received = []
        self.address = f"127.0.0.1:{self.server_port}"
        self.url = f"json://user:s3cret-password@{self.address}/s3cret-token"
        self._thread = threading.Thread(target=self.serve_forever, args=(0.01,))

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self._thread.join()
        self.server_close()

    def titles(self):
        return [message["title"] for message in self.received]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(self.path)

    def do_POST(self):
        self._answer(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    def _answer(self, content):
        self.server.requests += 1
        if self.server.status == 200:
            self.server.received.append(content)
        self.send_response(self.server.status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass
