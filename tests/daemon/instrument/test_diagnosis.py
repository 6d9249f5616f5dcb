"""Each cause of no star is staged on the simulators, and the whole daemon has to name it."""

import asyncio
import io

import pytest
from PIL import Image

from aureole_daemon.instrument import search_pictures
from aureole_daemon.instrument.diagnosis import Evidence, diagnose
from aureole_db.models import Event
from aureole_simulators import Fault
from tests.support.campaign import light, run_campaign

CAMERAS = ("tau_camera", "aureole_camera")
PLAIN, WITH_ALLSKY = ("weather",), ("weather", "allsky_camera")
CAPS = tuple(Fault("capped", camera) for camera in CAMERAS)
BRISK = {"night": {"darks": 0}, "targets": {"search_radius_deg": 0}}
STAGED = {
    "cloud": ({"sky": "overcast", "optional": WITH_ALLSKY}, ["cloud"]),
    "cloud, by its glow": ({"sky": "overcast"}, ["cloud"]),
    "a shut roof": ({"faults": CAPS, "optional": WITH_ALLSKY}, ["covered"]),
    "a shut roof, and no all-sky camera": ({"faults": CAPS}, ["cloud", "covered"]),
    "a cap on the τ camera": ({"faults": CAPS[:1]}, ["covered", "focus"]),
    "focus": ({"hardware": {"defocus_arcsec": (0, 400)}}, ["focus"]),
    "pointing": ({"hardware": {"pointing_error_deg": 9}}, ["pointing"]),
}


async def all_sky_heard(campaign):
    """The first failure comes before its first picture."""
    await campaign.until(lambda: "all-sky" in campaign.status.diagnosis, 300)


def failed_search(folder, *, sky="clear", optional=PLAIN, **options):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.diagnosis, 600)
        if "allsky_camera" in optional:
            await all_sky_heard(campaign)
        campaign.shown = campaign.status.diagnosis

    campaign = run_campaign(folder, light(sky, optional=optional, tables=BRISK, **options), script)
    event = campaign.rows(Event, kind="no_star")[-1]
    assert event.message.endswith(campaign.shown)
    return event


@pytest.mark.parametrize("stage", STAGED)
def test_the_cause_is_named_or_is_among_few_candidates(tmp_path, stage):
    options, causes = STAGED[stage]
    event = failed_search(tmp_path, **options)
    assert event.details["causes"] == causes, event.message
    assert event.message.count("It may be") == (len(causes) > 1)
    name = event.details["picture"].removeprefix("/api/v1/")
    assert Image.open(io.BytesIO((tmp_path / name).read_bytes())).size == (640, 480)


def test_dew_is_named_first_when_it_has_hidden_the_star(tmp_path):
    async def script(campaign):
        await campaign.crash()  # dew needs hours, in which the daemon would only cost time
        await asyncio.sleep(5 * 3600)
        campaign.begin()
        await campaign.until(lambda: campaign.status.diagnosis, 600)
        await all_sky_heard(campaign)

    faults = (*(Fault("dew", camera, size=1.0) for camera in CAMERAS), Fault("humid", size=88))
    scenario = light("clear", optional=WITH_ALLSKY, faults=faults, tables=BRISK)
    event = run_campaign(tmp_path, scenario, script).rows(Event, kind="no_star")[-1]
    assert event.details["causes"] == ["dew", "covered"], event.message
    assert "from its dew point" in event.message


def test_a_star_that_is_found_far_out_of_focus_is_warned_of(tmp_path):
    scenario = light(optional=(), hardware={"defocus_arcsec": (0, 120)}, cold_start=True)
    campaign = run_campaign(tmp_path, scenario, 90)
    (warning,) = (e for e in campaign.rows(Event, kind="camera") if "wide patch" in e.message)
    assert warning.level == "warning"


@pytest.mark.parametrize("tau_view", ["stars", "few", "disc", "nothing", "glare"])
def test_some_cause_always_remains_and_no_instrument_is_needed(tau_view):
    for aureole_view in (None, "stars", "few", "disc", "nothing", "glare"):
        for blocked in (None, 0, 0.5, 1):
            for gap_c in (None, 1, 10):
                evidence = Evidence(tau_view, aureole_view, blocked=blocked, dew_gap_c=gap_c)
                assert str(diagnose(evidence)).startswith(("It looks like", "It may be"))
    assert diagnose(Evidence(tau_view, roof="closed")).causes == ("covered",)


def test_only_the_newest_pictures_of_searches_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(search_pictures, "KEPT", 2)
    campaign = run_campaign(tmp_path, light("overcast", optional=(), tables=BRISK), 150)
    links = [event.details["picture"] for event in campaign.rows(Event, kind="no_star")]
    assert len(links) > 2
    kept = sorted(path.name for path in (tmp_path / "searches").iterdir())
    assert kept == [link.rpartition("/")[2] for link in links[-2:]]
