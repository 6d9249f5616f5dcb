"""A Dask scheduler and its workers, each a process on loopback, started as the manual says."""

import contextlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from distributed import Client

from tests.support.ports import reserved_port

PAGE = Path(__file__).parents[2] / "docs/network.md"
_DASK = [sys.executable, "-m", "dask"]
_ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(contextlib.ExitStack):
    """`workers` are named by their place in it. They have no nanny, so a killed one stays dead."""

    def __init__(self, workers):
        super().__init__()
        with contextlib.ExitStack() as on_failure:
            on_failure.push(self)
            port = self.enter_context(reserved_port())
            self._folder = self.enter_context(tempfile.TemporaryDirectory())
            self.address = f"tcp://127.0.0.1:{port}"
            page = PAGE.read_text("utf-8").replace("scheduler.example.org", "127.0.0.1")
            page = page.replace("8786", str(port)).replace("--nworkers 4", "--nworkers 1")
            scheduler, worker = re.findall("^dask (.*)", page, re.MULTILINE)
            self.scheduler = self._start(scheduler)
            self.workers = [self._start(f"{worker} --no-nanny --name {n}") for n in range(workers)]
            self.client = Client(self.address, timeout=120, set_as_default=False)
            self.enter_context(self.client).wait_for_workers(workers, 120)
            on_failure.pop_all()

    def busy_workers(self):
        """The processes that have been given a task that they have not finished."""
        known = self.client.scheduler_info()["workers"]
        busy = [address for address, tasks in self.client.processing().items() if tasks]
        return [self.workers[int(known[address]["name"])] for address in busy]

    def _start(self, arguments):
        command = [*_DASK, *arguments.split(), *_ON_LOOPBACK]
        process = subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL)
        self.enter_context(process)
        self.callback(process.kill)
        return process
