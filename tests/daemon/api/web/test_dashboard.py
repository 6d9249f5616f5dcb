"""The page in Chromium, against the real server and a daemon that is played by hand."""

from datetime import timedelta

import pytest
from astropy.io import fits
from playwright.sync_api import expect

from aureole_daemon.core.status import DeviceStatus, HeaterStatus
from aureole_db.models import StoredFrame
from tests.support.visits import measured
from tests.support.web import HOSTILE, NIGHTS, NOW, TOKEN, Served, fill

pytestmark = pytest.mark.integration


def card(page, name):
    return page.get_by_role("region", name=name, exact=True)


def fits_the_phone(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def enter_token(page, token):
    page.get_by_label("Token").fill(token)
    page.get_by_role("button", name="Unlock").click()


def test_an_empty_database_says_so_in_every_card(page, store, allowed_errors):
    with Served(store) as api:
        page.goto(api.url)
        expect(card(page, "Optical depth")).to_contain_text("No τ samples in the last 15 min")
        expect(card(page, "Latest frame")).to_contain_text("No frame yet")
        expect(card(page, "Size distribution")).to_contain_text("No retrieval yet")
        expect(card(page, "Controls")).to_contain_text("Control is off")
        expect(card(page, "All-sky camera")).to_be_hidden()
        page.get_by_role("link", name="History").click()
        expect(page.locator("main")).to_contain_text("No nights yet")
        allowed_errors.append("404")
        page.goto(f"{api.url}#/frame/7")
        expect(page.locator("main")).to_contain_text("There is no frame 7.")
        page.close()


def test_the_first_screen_says_why_nothing_is_taken_and_shows_no_old_tau(page, store):
    with Served(store) as api:
        status = api.bench.shown
        status.state, status.reason = "closed", "The wind is 14 m/s."
        status.waiting_for = "15 minutes of calm"
        status.tau, status.tau_time = 1.23, NOW - timedelta(hours=2)
        status.dew_heaters = HeaterStatus(None, "They should be on.", 2.4, "Outlet 8 fails.")
        page.goto(api.url)
        expect(card(page, "Weather and sky")).to_contain_text("They should be on. Outlet 8 fails.")
        state = card(page, "State")
        expect(state.get_by_role("heading")).to_have_text("Closed")
        expect(state.get_by_text("The wind is 14 m/s.")).to_be_in_viewport()
        expect(state.get_by_text("Waiting for 15 minutes of calm")).to_be_in_viewport()
        expect(state).to_contain_text("last read 2 h")
        expect(state).not_to_contain_text("1.23")

        api.on_loop(api.bench.logbook.raise_alarm, "roof", "The roof will not close.")
        store.add(*api.notebook.rows)  # as the recorder does, for a page that is reconnecting
        expect(state.get_by_role("heading")).to_have_text("Needs a person")
        expect(state.get_by_text("The roof will not close.")).to_be_in_viewport()
        expect(card(page, "Latest events")).to_contain_text("The roof will not close.")
        state.get_by_role("button", name="Controls").click()
        expect(card(page, "Controls")).to_be_in_viewport()
        page.close()


def test_observing_with_every_exposure_rejected_does_not_look_well(page, store):
    with Served(store) as api:
        api.bench.shown.state = "observing"
        page.goto(api.url)
        expect(card(page, "Latest frame")).to_contain_text("No frame yet")
        expect(card(page, "State")).to_contain_class("good")
        for _ in range(3):
            frame = StoredFrame(
                night=NIGHTS[-1],
                time=NOW,
                kind="aureole",
                exposure_s=9,
                accepted=False,
                reason="gap",
            )
            store.add(frame)
            api.on_loop(api.bench.feed.publish, frame)
        expect(card(page, "State")).to_contain_text(
            "The last 3 exposures were rejected: a gap in τ"
        )
        expect(card(page, "State")).to_contain_class("warn")
        page.close()


def test_history_leads_to_a_night_a_frame_and_a_retrieval_and_names_stay_text(page, store):
    def shows_the_name_as_text(region):
        expect(region).to_contain_text(HOSTILE)
        assert page.locator("img[src=x]").count() == 0
        assert fits_the_phone(page)

    fill(store, site=HOSTILE, second_target=HOSTILE)
    with Served(store, site=HOSTILE) as api:
        status = api.bench.shown
        status.target = status.reason = status.waiting_for = HOSTILE
        api.on_loop(api.bench.logbook.raise_alarm, "x", HOSTILE)
        status.devices = {HOSTILE: DeviceStatus(False, HOSTILE)}
        page.goto(api.url)
        for name in "State", "Devices", "Latest frame", "Latest events":
            shows_the_name_as_text(card(page, name))
        shows_the_name_as_text(page.locator("header"))
        expect(card(page, "Latest events").locator("time").last).to_have_text("2 Mar")
        expect(card(page, "Size distribution")).to_contain_text("140 ± 9 µm")
        expect(page.get_by_text("not the 3V/2A effective diameter")).to_be_visible()

        page.get_by_role("link", name="History").click()
        page.get_by_role("link", name=f"{NIGHTS[0]}: 3 of 4 frames accepted").click()
        shows_the_name_as_text(card(page, "Events"))
        expect(card(page, "Alarms and warnings").get_by_role("listitem")).to_have_text(
            ["01:00:00No mount"]
        )
        expect(card(page, "Frames")).to_contain_text("rejected: the cloud changed")
        card(page, "Frames").get_by_text("140 ± 9 µm").click()
        shows_the_name_as_text(card(page, "Exposure"))
        page.get_by_role("link", name="retrieval 5").click()
        expect(page).to_have_url(f"{api.url}#/retrieval/5")
        # Reloading during a request would make it fail, with an error on the console.
        expect(card(page, "Result")).to_be_visible()
        page.reload()
        shows_the_name_as_text(card(page, "Result"))
        expect(page.locator(".chart:not(.blank)")).to_have_count(2)
        page.close()


def test_a_private_server_asks_for_the_token_and_then_serves_pictures_and_files(page, store):
    fill(store)
    with Served(store, token=TOKEN, public_reading=False) as api:
        page.goto(f"{api.url}#/frame/2")
        enter_token(page, "not-the-token-é")
        expect(page.get_by_text("That is not the token.")).to_be_visible()
        enter_token(page, TOKEN)
        expect(page.get_by_alt_text("Frame 2")).to_have_js_property("naturalWidth", 128)
        with page.expect_download() as download:
            page.get_by_role("button", name="Download FITS").click()
        assert fits.getdata(download.value.path()).shape == (96, 128)
        assert TOKEN not in page.url
        page.close()


def test_with_no_stream_to_spare_the_page_polls(page, store, allowed_errors):
    allowed_errors.append("429")
    with Served(store, max_streams=1) as api, api.http.stream("GET", "/api/v1/stream"):
        page.goto(api.url)
        expect(card(page, "State")).to_contain_text("The daemon is starting.")
        api.bench.shown.reason = "Something new."
        expect(card(page, "State")).to_contain_text("Something new.")
        page.close()


def test_the_rest_manual_works_offline(page, store):
    with Served(store) as api:
        page.goto(f"{api.url}docs")
        page.get_by_text("Optical depth, one sample a second").click()
        expect(page.locator(".opblock.is-open")).to_contain_text('"target": "Capella"')
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text('"items": []')
        page.close()


def test_the_calibration_page_plots_s0_and_says_why_an_entry_is_held(page, store):
    store.add(measured(0), measured(1, 0.7))
    with Served(store) as api:
        page.goto(api.url)
        page.get_by_role("link", name="Calibration").click()
        expect(card(page, "S0, τ camera").locator(".key")).to_have_text("adoptedheld")
        expect(card(page, "Entries")).to_contain_text("it waits for a second night to agree")
        assert fits_the_phone(page)
        page.close()
