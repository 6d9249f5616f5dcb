"""A person with a phone, who does what the set-up page says and knows nothing else."""

import re
from datetime import datetime

from playwright.sync_api import expect

JOB_MS = 150_000


class Person:
    """`turn(**turns)` is their hand, with the keys of the simulators' `/hand`. It returns the
    daemon's time. `look(name)` is called where a picture of the page is worth having."""

    def __init__(self, page, turn, look=lambda name: None):
        self._page, self._turn, self._look = page, turn, look
        self._progress = page.get_by_role("status", name="Progress")

    def press(self, name):
        self._page.get_by_role("button", name=name, exact=True).click()

    def open_step(self, name):
        self._page.get_by_role("tab", name=name).click()
        return self._page.get_by_role("tabpanel", name=name)

    def go_to_a_star(self):
        self.open_step("Star")
        self.press("Go to the star")
        expect(self._progress).to_contain_text("is in the middle of the τ camera", timeout=JOB_MS)

    def focus(self, role):
        panel = self.open_step("Focus")
        panel.get_by_label("Camera to focus").select_option(role)
        key, step_arcsec = role.replace("camera", "focus_arcsec"), 22
        self._by_hand(role)
        for _ in range(12):
            advice = panel.locator(".advice").inner_text()
            if advice == "That is sharp.":
                return self._look(f"focus-{role}")
            if "other way" in advice:
                step_arcsec = -step_arcsec
            self._by_hand(role, **{key: step_arcsec})
        raise AssertionError(f"no sharp star: {advice}")

    def measure_the_scale(self):
        """Returns the aureole camera's, as shown."""
        panel = self.open_step("Scale")
        self.press("Measure the scale")
        found = panel.get_by_role("group", name="Aureole camera's scale")
        expect(found).to_be_visible(timeout=JOB_MS)
        self._look("scale")
        if "needs focal_length_mm" in panel.inner_text():
            self.press("Write it into the configuration")
        expect(found).to_contain_text("mm are right")
        return float(re.search(r"([\d.]+)″ a pixel", found.inner_text())[1])

    def align(self):
        advice = self.open_step("Align").locator(".advice")
        expect(advice).to_contain_text("as seen from behind it")
        self._look("align")
        for _ in range(3):
            if "Tighten" in (text := advice.inner_text()):
                return
            up, right = _arcmin(text, "up", "down"), _arcmin(text, "right", "left")
            self._by_hand("aureole_camera", camera_up_arcmin=up, camera_right_arcmin=right)
        raise AssertionError(f"not aligned: {text}")

    def measure_the_pole(self):
        """Returns the turns shown, up and east in arcminutes; none if it is close enough."""
        advice = self.open_step("Pole").locator(".advice")
        self.press("Measure the polar axis")
        expect(self._progress).to_contain_text("Measuring the polar axis")
        expect(self._progress).to_contain_text("from the pole", timeout=JOB_MS)
        self._by_hand("tau_camera")
        self._look("pole")
        text = advice.inner_text()
        return (
            None if "Lock" in text else (_arcmin(text, "up", "down"), _arcmin(text, "east", "west"))
        )

    def turn_the_bolts(self, share):
        """By that share of what is asked. Returns the error then shown, in arcminutes."""
        panel = self.open_step("Pole")
        text = panel.locator(".advice").inner_text()
        up, east = _arcmin(text, "up", "down"), _arcmin(text, "east", "west")
        self._by_hand("tau_camera", axis_up_arcmin=share * up, axis_east_arcmin=share * east)
        return float(panel.get_by_label("Error of the polar axis").inner_text().split("′")[0])

    def finish(self):
        self.open_step("Finish")
        self.press("Finish and observe")

    def _by_hand(self, role, **turns):
        """Turns, and waits until the page has had a picture that was begun afterwards."""
        turned_s = self._turn(**turns).timestamp()

        def begun_s(answer):
            picture = answer.json()["cameras"][role]["picture"]
            return datetime.fromisoformat(picture["time"]).timestamp() - picture["exposure_s"]

        while begun_s(self._answer("cameras")) <= turned_s:
            pass
        self._answer("cameras")
        self._page.wait_for_timeout(100)

    def _answer(self, path):
        return self._page.wait_for_event("response", lambda answer: answer.url.endswith(path))


def _arcmin(text, more, less):
    size, way = re.search(rf"(\d+)′ ({more}|{less})", text).groups()
    return int(size) * (1 if way == more else -1)
