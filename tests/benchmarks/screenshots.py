"""Renews the manual's pictures of the dashboard: python -m tests.benchmarks.screenshots"""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from aureole_daemon.cli.simulation.scenario import Scenario
from aureole_simulators import Hardware
from tests.support.first_light import Person
from tests.support.live_site import LiveSite
from tests.support.programs import require_program
from tests.support.web import TOKEN

IMAGES = Path(__file__).parents[2] / "docs/images"
PHONE, DESK = {"width": 390, "height": 844}, {"width": 1280, "height": 800}
NAMES = {"focus-tau_camera": "set-up-focus", "align": "set-up-align", "pole": "set-up-pole"}
FRAMES = 6


def save(page, name, **options):
    Image.open(io.BytesIO(page.screenshot(**options))).save(IMAGES / f"{name}.png", optimize=True)


def set_up(page, folder):
    def look(step):
        if step in NAMES:
            page.evaluate("scrollTo(0, document.querySelector('.workbench').offsetTop - 8)")
            save(page, NAMES[step])

    with LiveSite(
        folder, Scenario("steady", hardware=Hardware().unadjusted()), set_up=True
    ) as site:
        page.goto(f"{site.url}#token={TOKEN}")
        page.get_by_role("link", name="Set-up", exact=True).click()
        person = Person(page, site.turn, look)
        person.go_to_a_star()
        person.focus("tau_camera")
        site.turn(aureole_focus_arcsec=70)
        person.measure_the_scale()
        person.align()
        person.measure_the_pole()


def night(page, folder):
    with LiveSite(folder, Scenario()) as site:
        while (site.get("status")["tonight"] or {}).get("frames_accepted", 0) < FRAMES:
            page.wait_for_timeout(500)
        site.hold_time_when(lambda: True)
        page.goto(f"{site.url}#token={TOKEN}")
        expect(page.get_by_role("region", name="Size distribution")).to_contain_text("±")
        page.wait_for_timeout(3000)
        save(page, "dashboard-phone")
        page.set_viewport_size(DESK)
        expect(page.get_by_role("region", name="Viewfinder").get_by_role("img")).to_have_count(2)
        page.wait_for_timeout(2000)
        save(page, "dashboard", full_page=True)


def main():
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require_program("chromium"))
        for scene in (set_up, night):
            with tempfile.TemporaryDirectory() as folder:
                page = browser.new_page(viewport=PHONE, color_scheme="dark")
                scene(page, Path(folder))
                page.close()


if __name__ == "__main__":
    main()
