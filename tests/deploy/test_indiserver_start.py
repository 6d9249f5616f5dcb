"""The script that starts indiserver. A stand-in for the server says how it was called."""

import shlex
import subprocess
from pathlib import Path

import pytest

DEPLOY = Path(__file__).parents[2] / "deploy"
UNIT = (DEPLOY / "aureole-indiserver.service").read_text()
LDD = 'case $1 in *broken) echo "	libqsiapi.so.7 => not found";; esac'


@pytest.fixture
def start(tmp_path):
    programs = {"indiserver": 'echo "$@"', "indi_good": "", "indi_broken": "", "ldd": LDD}
    for name, text in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    line = UNIT.partition("\nExecStart=")[2].partition("\n")[0]
    command = shlex.split(line.replace("/opt/aureole/bin", str(DEPLOY)))

    def run(drivers):
        environment = {"PATH": f"{tmp_path}:/usr/bin:/bin", "INDI_DRIVERS": drivers}
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)

    return run


def test_drivers_that_are_there_are_started(start):
    done = start("indi_good  Dome@127.0.0.1")
    assert (done.returncode, done.stdout) == (0, "-p 7624 -r 100000 indi_good Dome@127.0.0.1\n")


@pytest.mark.parametrize(
    ("drivers", "cause"),
    [
        ("indi_good indi_absent", "indi_absent is not installed"),
        ("/absent/indi_good", "indi-3rdparty"),
        ("indi_broken", "indi_broken needs libqsiapi.so.7"),
        (" ", "names no driver"),
    ],
)
def test_one_that_cannot_load_is_named_once_and_not_tried_again(start, drivers, cause):
    done = start(drivers)
    assert (done.stdout, done.stderr.count("\n"), cause in done.stderr) == ("", 1, True)
    assert f"\nRestartPreventExitStatus={done.returncode}\n" in UNIT
