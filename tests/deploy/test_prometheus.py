"""The example rules and the manual's scrape job, judged by Prometheus's own tool."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.support.programs import require_program

ROOT = Path(__file__).parents[2]
RULES = ROOT / "deploy/prometheus-rules.yml"
ALERTS = {rule["alert"] for rule in yaml.safe_load(RULES.read_text())["groups"][0]["rules"]}
UNSAFE = {"aureole_safe": "1 0x30"}

# name: the series at one sample a minute, and by minute all that fires then.
STORIES = {
    "a stuck roof alternates": (
        UNSAFE
        | {'aureole_roof{state="open"}': "1 stale " * 15}
        | {'aureole_roof{state="moving"}': "stale 1 " * 15},
        {9: [], 11: ["AureoleOpenWhileUnsafe page"], 25: ["AureoleOpenWhileUnsafe page"]},
    ),
    "the daemon restarts under an open roof": (
        {"aureole_safe": "0x5 stale 0x20", 'aureole_roof{state="open"}': "1x5 stale 1x20"},
        {11: ["AureoleOpenWhileUnsafe page"]},
    ),
    "a slow roof closes": (
        UNSAFE
        | {'aureole_roof{state="moving"}': "1x8 stale", 'aureole_roof{state="closed"}': "_x9 1x20"},
        {10: [], 11: [], 20: []},
    ),
    "a good night": ({"aureole_safe": "1x30", 'aureole_roof{state="open"}': "1x30"}, {25: []}),
    "an alarm can wait": (
        {f'aureole_{name}{{key="disk_low"}}': "1x9 stale" for name in ("alarm", "alarm_can_wait")},
        {5: ["AureoleAlarmCanWait ticket"], 12: ["AureoleAlarmCanWait ticket"], 20: []},
    ),
    "another cannot": (
        {f'aureole_alarm{{key="{key}"}}': "1x9" for key in ("park", "held")}
        | {'aureole_alarm_can_wait{key="held"}': "1x9"},
        {1: ["AureoleAlarm page", "AureoleAlarmCanWait ticket"]},
    ),
    "silence": ({'up{job="aureole"}': "0x9"}, {3: [], 6: ["AureoleDown page"]}),
    "a stall pages once": (
        {"aureole_healthy": "0x9", 'aureole_alarm{key="stalled"}': "1x9"},
        {2: [], 4: ["AureoleStalled page"]},
    ),
    "a dead device": (
        {'aureole_device_up{device="mount"}': "0x40"},
        {20: [], 31: ["AureoleDeviceDown ticket"]},
    ),
    "the database comes back to a spool": (
        {"aureole_database_up": "0x20 1x20", "aureole_spooled_batches": "0x10 5x30"},
        {25: [], 31: ["AureoleDatabaseAway ticket"]},
    ),
    "a backlog": (
        {"aureole_pending_retrievals": "150x400"},
        {300: [], 361: ["AureoleRetrievalsBehind ticket"]},
    ),
    "the disk fills in a week": (
        {"aureole_disk_free_bytes": "10000000000-1000000x1500"},
        {1400: [], 1450: ["AureoleDiskFillingUp ticket"]},
    ),
    "the last star is nearly a week old": (
        {"aureole_tau_timestamp_seconds": f"-{7 * 86400 - 300}x20"},
        {4: [], 6: ["AureoleNoStarForAWeek ticket"]},
    ),
}


def promtool(*arguments):
    command = [require_program("promtool"), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def as_promtool_test(name, series, firing):
    def sample(alert):
        return {"labels": '{{alertname="{}",severity="{}"}}'.format(*alert.split()), "value": 1}

    query = 'count by (alertname, severity) (ALERTS{alertstate="firing"})'
    return {
        "name": name,
        "interval": "1m",
        "input_series": [{"series": key, "values": text.strip()} for key, text in series.items()],
        "promql_expr_test": [
            {"expr": query, "eval_time": f"{minute}m", "exp_samples": [*map(sample, alerts)]}
            for minute, alerts in firing.items()
        ],
    }


@pytest.mark.integration
def test_each_rule_fires_when_it_should_and_nothing_else_does(tmp_path):
    tests = [as_promtool_test(name, *story) for name, story in STORIES.items()]
    (tmp_path / "t.yml").write_text(yaml.safe_dump({"rule_files": [str(RULES)], "tests": tests}))
    promtool("test", "rules", tmp_path / "t.yml")
    assert set(re.findall(r"Aureole\w+", str(STORIES))) == ALERTS


@pytest.mark.integration
def test_prometheus_takes_the_manuals_configuration(tmp_path):
    (block,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/monitoring.md").read_text(), re.S)
    (tmp_path / "prometheus.yml").write_text(block)
    shutil.copy(RULES, tmp_path)
    promtool("check", "config", tmp_path / "prometheus.yml")
