"""The page in Chromium, against `aureole run --simulate`."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.ports import reserved_port
from tests.support.web import TOKEN, simulated_run

pytestmark = [pytest.mark.integration, pytest.mark.timeout(900)]

# In real time, at 30 s a frame; and on a busy machine the gate rightly rejects some for gaps in τ.
SEVERAL_EXPOSURES_MS = 300_000


@pytest.fixture
def port():
    with reserved_port() as port:
        yield port


def test_an_operators_night_on_a_phone(page, port, tmp_path, allowed_errors):
    def card(name):
        return page.get_by_role("region", name=name, exact=True)

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    data = tmp_path / "data"
    state = card("State").get_by_role("heading")
    with simulated_run(data, port) as (_, url):
        page.goto(url)
        expect(page.get_by_text("Simulated", exact=True)).to_be_visible()
        expect(state).to_have_text("Observing", timeout=SEVERAL_EXPOSURES_MS)
        expect(card("State")).to_contain_text(re.compile(r"Optical depth τ\d\.\d\d"))
        expect(card("Optical depth").locator("canvas")).to_be_visible()
        expect(card("Weather and sky")).to_contain_text("m/s")
        fit = card("Profile and fit").locator("canvas")
        expect(fit).to_be_visible(timeout=SEVERAL_EXPOSURES_MS)
        expect(card("Latest frame").get_by_role("img")).to_be_visible()
        expect(card("All-sky camera").get_by_role("img")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

        expect(page.get_by_role("button", name="Pause")).to_have_count(0)
        page.get_by_label("Token").fill(TOKEN + "x")
        press("Unlock")
        expect(card("Controls")).to_contain_text("That is not the token.")
        page.get_by_label("Token").fill(TOKEN)
        press("Unlock")
        press("Observe")
        expect(card("Controls")).to_contain_text("Asked to choose its own target.")
        press("Pause")
        expect(state).to_have_text("Paused")
        expect(card("Latest events")).to_contain_text("127.0.0.1 asked to pause.")
        allowed_errors.append("409")
        press("Calibrate")
        expect(card("Controls")).to_contain_text("Not done: a calibration needs a star")
        press("Stop")
        expect(state).to_have_text("Hands off")
        expect(page.locator("#hands-off")).to_be_in_viewport()
        press("Clear fault")
        expect(card("Latest events")).to_contain_text("127.0.0.1 asked to clear its faults.")
        press("Resume")
        expect(page.locator("#hands-off")).to_be_hidden()
        press("Park")
        expect(state).to_have_text("Closed")
        # The simulated site moves with the hour, and may cross the date line before the next run.
        night = page.request.get(f"{url}api/v1/status").json()["night"]
        # Chromium itself logs each connection that fails.
        allowed_errors.append("net::ERR_")

    expect(page.get_by_role("alert")).to_contain_text("What you see is old")
    expect(page.get_by_role("alert")).to_be_in_viewport()

    with simulated_run(data, port):
        expect(page.get_by_role("alert")).to_be_hidden()
        press("Resume")
        expect(state).not_to_have_text(re.compile("Clos|Starting|Stopped"))
        page.get_by_role("link", name="History").click()
        page.get_by_role("link", name=f"{night}: ").click()
        expect(card("Events")).to_contain_text("127.0.0.1 asked to park.")
        card("Frames").get_by_role("link").last.click()
        expect(card("Exposure")).to_contain_text("Airmass")
        page.close()
    assert not any(TOKEN.encode() in f.read_bytes() for f in tmp_path.rglob("*") if f.is_file())
