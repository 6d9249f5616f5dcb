"""The install script into a scratch folder, and the units that it writes there.

A stand-in for Python records what pip is asked, so that nothing is downloaded.
"""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from aureole_daemon.interlock.mount_outcomes import LONGEST_MOVE_S
from aureole_daemon.telemetry import systemd
from tests.support.programs import require_program

DEPLOY = Path(__file__).parents[2] / "deploy"
UNITS = ["aureole.service", "aureole-indiserver.service"]
STAND_IN = """#!/bin/sh
echo "$(basename "$0") $*" >> "$CALLS"
if [ "$2" = venv ]; then mkdir -p "$3/bin"; cp "$0" "$3/bin/python"; cp "$0" "$3/bin/aureole"; fi
"""


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


@pytest.fixture
def install(tmp_path):
    tools = tmp_path / "tools"
    tools.mkdir()
    for name in ("python3", "systemctl", "systemd-sysusers", "chgrp", "chown"):
        (tools / name).write_text(STAND_IN)
        (tools / name).chmod(0o755)
    environment = {"PATH": f"{tools}:{os.environ['PATH']}", "CALLS": str(tmp_path / "calls")}
    script = DEPLOY / "install.sh"
    return lambda *options: run(script, "--root", tmp_path / "root", *options, env=environment)


@pytest.fixture
def units(install, tmp_path):
    assert install().returncode == 0
    return tmp_path / "root/etc/systemd/system"


def settings_of(unit):
    return dict(re.findall(r"^(\w+)=(.*)$", (DEPLOY / unit).read_text(), re.MULTILINE))


def test_a_trial_pins_versions_and_leaves_users_and_services_alone(units, tmp_path):
    calls = (tmp_path / "calls").read_text().splitlines()
    assert {call.split()[0] for call in calls} == {"python3", "python", "aureole"}
    program, indi = (call for call in calls if "pip install" in call)
    assert "requirements.lock" in program and program.endswith("[postgres]")
    assert "requirements.lock" in indi and "--no-deps" in indi and indi.endswith("pyindi-client")


def test_an_upgrade_keeps_the_settings_and_the_private_token(install, tmp_path):
    settings = tmp_path / "root/etc/aureole"
    first = install()
    token = (settings / "environment").read_text()
    assert re.fullmatch("AUREOLE_API_TOKEN=[0-9a-f]{48}\n", token)
    assert token.split("=")[1].strip() not in first.stdout + first.stderr
    assert ((settings / "environment").stat().st_mode | settings.stat().st_mode) & 0o007 == 0
    for name in ("aureole.toml", "indiserver.env"):
        (settings / name).write_text("mine")
    assert install().returncode == 0
    kept = [(settings / n).read_text() for n in ("aureole.toml", "indiserver.env", "environment")]
    assert kept == ["mine", "mine", token]


def test_the_advised_check_is_of_the_services_own_data_folder(install, tmp_path):
    options = settings_of("aureole.service")["ExecStart"].partition(" run ")[2]
    advice = install().stdout.replace(str(tmp_path / "root"), "")
    for text in advice, (DEPLOY.parent / "docs/deployment.md").read_text():
        assert f"sudo -u aureole /opt/aureole/bin/aureole check {options}\n" in text
    # The service's user could not make it, and systemd does so only at the first start.
    assert (tmp_path / "root/var/lib/aureole").is_dir()


@pytest.mark.parametrize("options", [["--prefix", "a b|%n"], ["--prefix"], ["--frobnicate"]])
def test_a_bad_option_gets_one_line_and_changes_nothing(install, tmp_path, options):
    result = install(*options)
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert not (tmp_path / "root").exists()


@pytest.mark.parametrize("unit", UNITS)
def test_systemd_accepts_the_unit_and_rates_it_well_fenced(units, unit):
    analyze = require_program("systemd-analyze")
    require_program("indiserver")

    def verify():
        result = run(analyze, "verify", units / unit)
        # An unknown key is only a warning, with exit code 0.
        return result.returncode, [line for line in result.stderr.splitlines() if "aureole" in line]

    assert verify() == (0, [])
    rating = run(analyze, "security", "--offline=true", "--threshold=25", units / unit)
    assert rating.returncode == 0, rating.stdout + rating.stderr
    (units / unit).write_text((units / unit).read_text().replace("Restart=", "Restrat="))
    assert verify()[1], "a misspelt key went unnoticed"


def test_the_users_of_the_units_are_declared(units, tmp_path):
    command = require_program("systemd-sysusers"), "--dry-run", f"--root={tmp_path / 'root'}"
    planned = run(*command).stderr
    for unit in UNITS:
        assert f"Creating user '{settings_of(unit)['User']}'" in planned


def test_every_way_of_stopping_leaves_the_workers_and_the_time_to_park():
    unit = settings_of("aureole.service")
    assert (unit["KillMode"], unit["WatchdogSignal"]) == ("mixed", "SIGTERM")
    # Parking and closing are each tried twice, and the second park may begin with an unpark.
    longest_s = 5 * LONGEST_MOVE_S
    assert longest_s < int(unit["TimeoutStopSec"]) == systemd._LONGEST_STOP_S
    compose = (DEPLOY / "compose.yaml").read_text()
    assert f"stop_grace_period: {int(unit['TimeoutStopSec']) // 60}m" in compose
    assert re.search("^After=.*aureole-indiserver", (DEPLOY / UNITS[0]).read_text(), re.MULTILINE)


@pytest.mark.parametrize("result", ["success", "exit-code", "signal", "watchdog", "oom-kill"])
def test_secure_runs_on_the_same_files_after_any_unclean_stop(result):
    unit = settings_of("aureole.service")
    words = shlex.split(unit["ExecStopPost"].removeprefix("-").replace("$$", "$"))
    words[-1] = words[-1].replace("/opt/aureole/bin/aureole", "echo")
    said = subprocess.check_output(words, env={"SERVICE_RESULT": result}, text=True)
    options = unit["ExecStart"].partition(" run ")[2]
    assert said == ("" if result == "success" else f"secure {options}\n")


def test_a_frozen_daemon_is_replaced_soon_and_a_failed_start_is_logged_as_an_error():
    unit = settings_of("aureole.service")
    assert (int(unit["TimeoutAbortSec"]), unit["SyslogLevel"]) == (systemd._GRACE_S, "err")


def test_the_service_has_the_home_of_its_user_where_the_manual_puts_the_password():
    home = re.search(r"^u aureole .* (\S+)$", (DEPLOY / "sysusers.conf").read_text(), re.M)[1]
    assert not re.search(r"\bHOME=", (DEPLOY / "aureole.service").read_text())
    assert settings_of("aureole.service")["ExecStart"].endswith(f"--data {home}")
    assert f"`{home}/.pgpass`" in (DEPLOY.parent / "docs/storage.md").read_text("utf-8")
