"""Runs scenarios side by side, each in a process that can reach nothing but its own loopback.

Real drivers may search the network, so they, their clients and the observer all live in there.
A scenario is `async def name(folder, *arguments)`, and returns its record as plain values.
"""

import asyncio
import importlib
import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support.programs import require_program

_ROOT = Path(__file__).resolve().parents[3]
# With a process namespace too, whatever a scenario started ends with it.
_NAMESPACES = ("--map-root-user", "--net", "--pid", "--fork", "--kill-child", "--mount-proc")
_LOG_TAIL = 4000


class Scenarios:
    """Starts them all at once. `scenarios[name]` waits for one, and gives its record."""

    def __init__(self, folder, programs, limit_s, **scenarios):
        for program in programs:
            require_program(program)
        isolate = _isolating_command()
        self._folder, self._limit_s = folder, limit_s
        self._deadline_s, self._processes = time.monotonic() + limit_s, {}
        for name, (function, *arguments) in scenarios.items():
            (folder / name).mkdir()
            call = [function.__module__, function.__name__, str(folder / name), *arguments]
            with (folder / name / "scenario.log").open("w") as log:
                self._processes[name] = subprocess.Popen(
                    [*isolate, sys.executable, "-m", __name__, *call],
                    cwd=_ROOT,
                    stdout=log,
                    stderr=log,
                )

    def __getitem__(self, name):
        try:
            self._processes[name].wait(max(0, self._deadline_s - time.monotonic()))
        except subprocess.TimeoutExpired:
            pytest.fail(f"{name} took more than {self._limit_s} s\n{self._logs(name)}")
        record = self._folder / name / "record.json"
        if not record.exists():
            pytest.fail(f"{name} did not get to its end\n{self._logs(name)}")
        return json.loads(record.read_text())

    def _logs(self, name):
        logs = sorted((self._folder / name).rglob("*.log"))
        return "\n".join(f"--- {log}\n{log.read_text()[-_LOG_TAIL:]}" for log in logs)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes.values():
            process.kill()
            process.wait()


def _isolating_command():
    ip = require_program("ip", f"{os.environ['PATH']}:/usr/sbin:/sbin")
    # The shell stays as the first process, to reap those that lose their parents.
    script = f'{ip} link set lo up && "$@"; exit $?'
    command = [require_program("unshare"), *_NAMESPACES, "sh", "-c", script, "sh"]
    trial = subprocess.run([*command, "true"], capture_output=True, text=True, check=False)
    if trial.returncode:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"this user cannot make a network namespace: {trial.stderr}")
    return command


def require_isolation():
    interfaces = [name for _, name in socket.if_nameindex()]
    assert interfaces == ["lo"], f"real drivers must have only loopback, not {interfaces}"


def _play(module, function, folder, *arguments):
    scenario = getattr(importlib.import_module(module), function)
    record = asyncio.run(scenario(Path(folder), *arguments))
    (Path(folder) / "record.json").write_text(json.dumps(record, indent=1))


if __name__ == "__main__":
    _play(*sys.argv[1:])
