"""First light from a phone, in Chromium, against the whole daemon."""

import math
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from aureole_daemon.config import load_config
from tests.support.campaign import light
from tests.support.first_light import JOB_MS, Person
from tests.support.live_site import LiveSite
from tests.support.web import TOKEN

pytestmark = [pytest.mark.integration, pytest.mark.timeout(900)]

# 4 pixels of 5.4 µm behind 190 mm.
TRUE_SCALE_ARCSEC = math.degrees(4 * 5.4e-3 / 190) * 3600


def test_an_unadjusted_instrument_is_set_up_by_what_the_page_says(page, tmp_path):
    scenario = light(optional=("roof", "weather", "focuser"), tables={"night": {"darks": 0}})
    hardware = replace(scenario.hardware.unadjusted(), aureole_sensor_px=(2400, 2200))
    assert (hardware.misalignment_deg, hardware.polar_error_deg) == (0.7, 1.0)
    with LiveSite(tmp_path, replace(scenario, hardware=hardware), set_up=True) as site:
        hand = site.simulated.rig.hand

        def look(name):
            expect(page.get_by_role("button", name="Stop")).to_be_in_viewport()
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            expect(page.locator("main")).not_to_contain_text(re.compile("object |undefined|NaN"))

        page.goto(f"{site.url}#token={TOKEN}")
        page.get_by_role("link", name="Set-up", exact=True).click()
        assert TOKEN not in page.url
        person = Person(page, site.turn, look)
        person.go_to_a_star()
        person.focus("tau_camera")
        person.focus("aureole_camera")
        assert max(map(abs, hand.defocus_arcsec.values())) < 25

        assert person.measure_the_scale() == pytest.approx(TRUE_SCALE_ARCSEC, rel=0.005)
        person.align()
        assert 60 * abs(hand.misalignment_deg) < 8  # the τ camera sits 3.7′ off the mount's axis

        true_turns_arcmin = [-60 * deg for deg in hand.polar_error_deg]
        assert math.dist(person.measure_the_pole(), true_turns_arcmin) < 5
        assert person.turn_the_bolts(0.5) == pytest.approx(30, abs=5)
        assert person.turn_the_bolts(1.0) <= 5
        assert 60 * math.hypot(*hand.polar_error_deg) < 5

        person.finish()
        latest = page.get_by_role("region", name="Latest frame")
        expect(latest).to_contain_text("accepted", timeout=JOB_MS)
        page.close()
        frame = site.get("frames", accepted=True)["items"][-1]
        stored_arcsec = site.get(f"frames/{frame['id']}")["pixel_scale_arcsec"]
        events = site.get("events", limit=1000)["items"]
    assert stored_arcsec == pytest.approx(TRUE_SCALE_ARCSEC, rel=0.005)
    assert load_config(site.file).aureole_camera.focal_length_mm == pytest.approx(190, rel=0.005)
    assert [event["message"] for event in events if event["kind"] in ("crash", "alarm")] == []


def test_a_search_that_fails_is_explained_and_its_picture_is_a_tap_away(page, tmp_path):
    tables = {"night": {"darks": 0}, "targets": {"search_radius_deg": 0}}
    scenario = light("clear", hardware={"defocus_arcsec": (0, 400)}, tables=tables)
    with LiveSite(tmp_path, scenario) as site:
        site.hold_time_when(lambda: site.observatory.status().diagnosis)
        page.goto(f"{site.url}#token={TOKEN}")
        expect(page.get_by_role("region", name="State")).to_contain_text("It looks like focus.")
        viewfinder = page.get_by_role("region", name="Viewfinder")
        viewfinder.scroll_into_view_if_needed()
        expect(viewfinder.get_by_role("img")).to_have_count(2)
        expect(viewfinder).to_contain_text("of the pier")
        page.get_by_role("link", name="See the picture").first.click()
        picture = page.get_by_role("img", name="should have been")
        expect(picture).to_have_js_property("naturalWidth", 640)

        page.get_by_role("link", name="Set-up", exact=True).click()
        page.get_by_role("button", name="Start the set-up").click()
        expect(page.get_by_role("button", name="North")).to_be_enabled()
        page.get_by_role("button", name="Stop").click()
        progress = page.get_by_role("status", name="Progress")
        expect(progress).to_contain_text("The mount stays still. Hands are off")
        expect(page.get_by_role("button", name="North")).to_be_disabled()
        page.close()
