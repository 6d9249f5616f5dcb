"""Follows docs/first-night.md on its rehearsal, in real time.

The page's commands use fixed ports and listen on every address, so give it a network of its own:

unshare -rn sh -c 'ip link set lo up && python -m tests.benchmarks.first_night'
"""

import contextlib
import re
import shlex
import socket
import subprocess
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.support.first_light import Person
from tests.support.programs import AUREOLE, require_program

MANUAL = (Path(__file__).parents[2] / "docs/first-night.md").read_text("utf-8")
PHONE = {"width": 390, "height": 844}
# By their numbers in the list: the cameras, mount, wheel, focuser, weather, monitor, roof, switch
# and all-sky camera.
DEVICES = ["5", "8", "3", "5", "2", "9", "7", "6", "4", "1"]


def from_the_page(line):
    assert line in MANUAL, line
    words = shlex.split(line)
    return [*AUREOLE, *words[1:]] if words[0] == "aureole" else words


def run(line, answers=None):
    done = subprocess.run(
        from_the_page(line), input=answers, capture_output=True, text=True, check=False
    )
    print(f"$ {line}\n{done.stdout}", flush=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@contextlib.contextmanager
def running(line, log, ready):
    with (
        log.open("w") as file,
        subprocess.Popen(from_the_page(line), stdout=file, stderr=file) as process,
    ):
        try:
            while not (found := re.search(ready, log.read_text())):
                assert process.poll() is None, log.read_text()
                time.sleep(0.2)
            yield found
        finally:
            process.terminate()


def put(path, **form):
    fields = [word for key, value in form.items() for word in ("-d", f"{key}={value}")]
    subprocess.run(
        ["curl", "-fs", "-o", "-", "-X", "PUT", *fields, f"localhost:11111/{path}"],
        check=True,
        capture_output=True,
    )
    return datetime.now(UTC)


def in_the_evening(link):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require_program("chromium"))
        page = browser.new_page(viewport=PHONE, color_scheme="dark")
        page.on("dialog", lambda dialog: dialog.accept())
        page.on("pageerror", lambda error: print("ERROR", error))
        expect.set_options(timeout=60_000)

        @contextlib.contextmanager
        def hands_off():
            person.press("Hands off")
            yield
            person.press("Allow moves")

        page.goto(link)
        page.get_by_role("link", name="Set-up", exact=True).click()
        person = Person(page, lambda **turns: put("hand", **turns))
        person.go_to_a_star()
        with hands_off():
            person.focus("tau_camera")
            person.focus("aureole_camera")
        print("scale", person.measure_the_scale(), flush=True)
        with hands_off():
            person.align()
        print("turns", person.measure_the_pole(), flush=True)
        with hands_off():
            print("left", person.turn_the_bolts(1.0), flush=True)
        assert person.measure_the_pole() is None
        person.finish()
        latest = page.get_by_role("region", name="Latest frame")
        expect(latest).to_contain_text("accepted", timeout=600_000)


def main():
    assert [
        name for _, name in socket.if_nameindex() if not name.startswith(("lo", "sit", "tunl"))
    ] == [], __doc__
    began_s = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        simulators = "aureole simulators --unadjusted --sky steady"
        with running(simulators, Path("sky.log"), r"latitude (\S+), longitude (\S+)\.\n") as site:
            answers = [*DEVICES, *[""] * 6, "Rehearsal", site[1], site[2], ""]
            said = run(
                "aureole init --server indi://localhost:7624 --phone", "\n".join(answers) + "\n"
            )
            run("aureole check")
            run("curl -X PUT -d Connected=true localhost:11111/api/v1/dome/0/connected")
            run("curl -X PUT localhost:11111/api/v1/dome/0/openshutter")
            time.sleep(22)
            run("aureole check --move")
            put("api/v1/dome/0/closeshutter")
            time.sleep(22)
            try:
                with running("aureole run --set-up", Path("run.log"), "The dashboard is at"):
                    in_the_evening(re.search(r"http://127\S+", said)[0])
            finally:
                print(Path("run.log").read_text())
    print(f"{(time.monotonic() - began_s) / 60:.0f} minutes")


if __name__ == "__main__":
    main()
