"""The configuration is read again while the night goes on."""

import asyncio
import tomllib

import numpy as np
import pytest

from aureole_daemon.config.editing import write_focal_lengths
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.notifier import Notifier
from aureole_daemon.service.reloading import Reloader
from aureole_daemon.setup.template import render_config
from aureole_db.models import Event, StoredFrame, TauSample
from tests.support.campaign import light, run_campaign

SCENARIO = light(optional=("roof", "weather"), tables={"night": {"darks": 0}})


async def reload(campaign, text=None, **tables):
    """Returns the event that it gave."""
    document = SCENARIO.config().model_dump(exclude_unset=True)
    for name, keys in tables.items():
        document[name] = document.get(name, {}) | keys
    file, observatory = campaign.folder / "aureole.toml", campaign.observatory
    file.write_text(text or render_config(document))
    reloader = Reloader(file, campaign.config, observatory.logbook, observatory.take_up)
    with observatory.feed.subscribe() as rows:
        task = asyncio.create_task(reloader.run())
        reloader.ask()
        while not (isinstance(row := await rows.get(), Event) and row.kind == "reload"):
            pass
        task.cancel()
    return row


def test_gate_and_alerts_change_with_no_gap_and_a_bad_file_changes_nothing(tmp_path, monkeypatch):
    sent = []
    monkeypatch.setattr(Notifier, "send", lambda _, title, body, *rest: not sent.append(body))

    async def script(campaign):
        await campaign.until_state("observing", 200)
        before = campaign.config.model_dump()
        for bad, cause in (
            ({"text": "[gate\n"}, "aureole.toml"),
            ({"gate": {"exposure_s": 1}, "safety": {"max_wind_m_s": 1}}, "gate.exposure_s is 1"),
            ({"safety": {"horizon_file": "absent.csv", "max_wind_m_s": 1}}, "absent.csv"),
        ):
            event = await reload(campaign, **bad)
            assert "nothing has changed" in event.message and cause in event.message
            assert campaign.config.model_dump() == before

        event = await reload(
            campaign,
            gate={"exposure_s": 8, "tau_max": 0.2},
            alerts={"urls": ["json://127.0.0.1:9/secret"]},
            safety={"roof_clears_mount": True},
            aureole_camera={"binning": 2},
        )
        assert event.details == {
            "applied": ["gate.exposure_s", "gate.tau_max", "alerts.urls"],
            "need_a_restart": ["aureole_camera.binning", "safety.roof_clears_mount"],
        }
        assert "secret" not in event.message and not campaign.config.safety.roof_clears_mount
        await asyncio.sleep(35)
        await reload(campaign, gate={"exposure_s": 8}, alerts={"urls": ["json://127.0.0.1:9/"]})
        await asyncio.sleep(1)
        campaign.observatory.logbook.raise_alarm("trial", "A trial.")
        await asyncio.sleep(40)

    campaign = run_campaign(tmp_path, SCENARIO, script)
    assert campaign.accepted()[-1].exposure_s == 8
    assert campaign.rows(StoredFrame, kind="aureole")[0].reason == "tau_high"
    assert max(np.diff([sample.time.timestamp() for sample in campaign.rows(TauSample)])) < 1.5
    assert [body.splitlines()[0] for body in sent] == ["A trial."]


def test_targets_and_limits_take_effect_at_once(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.target == "Capella", 200)
        await reload(campaign, targets={"only": ["Aldebaran"]})
        await campaign.until(lambda: campaign.status.target == "Aldebaran", 90)
        await reload(campaign, targets={"only": ["Aldebaran"]}, safety={"min_altitude_deg": 70})
        await campaign.until(lambda: campaign.truth.mount().parked, 40)
        assert campaign.status.roof == "open"
        await reload(campaign, safety={"max_wind_m_s": 0.5})
        await campaign.until(lambda: campaign.status.roof == "closed", 90)
        assert campaign.status.alarms == {}

    run_campaign(tmp_path, SCENARIO, script)


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_focal_length_is_written_and_all_else_in_the_file_stays(tmp_path, ending):
    lines = [
        "[tau_camera]", "#focal_length_mm = 200", "[aureole_camera]  # the zoom",
        "focal_length_mm = 200 # by the ring", "[mount]", "",
    ]  # fmt: skip
    file = tmp_path / "aureole.toml"
    file.write_bytes(ending.join(lines).encode())
    file.chmod(0o640)
    write_focal_lengths(file, {"aureole_camera": 190.1, "tau_camera": 49.0})
    lines[3] = "focal_length_mm = 190.1 # by the ring"
    lines.insert(1, "focal_length_mm = 49.0")
    assert file.read_bytes().decode() == ending.join(lines)
    assert (file.stat().st_mode & 0o777, list(tmp_path.iterdir())) == (0o640, [file])


def test_a_file_of_another_form_is_left_to_a_person(tmp_path):
    file = tmp_path / "aureole.toml"
    file.write_text("aureole_camera = {focal_length_mm = 200}\n")
    with pytest.raises(BadInput, match=r"set focal_length_mm = 190.1 under \[aureole_camera\]"):
        write_focal_lengths(file, {"aureole_camera": 190.1})
    assert tomllib.loads(file.read_text())["aureole_camera"]["focal_length_mm"] == 200
