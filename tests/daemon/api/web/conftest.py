import pytest
from playwright.sync_api import expect, sync_playwright

from aureole_db import Store
from tests.support.programs import require_program

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
PATIENCE_MS = 90_000


@pytest.fixture(scope="module")
def browser():
    """Per module: Playwright keeps an event loop running, which other tests must not meet."""
    expect.set_options(timeout=PATIENCE_MS)
    chromium = require_program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def allowed_errors():
    """A test adds the console errors that it causes on purpose."""
    return []


@pytest.fixture
def page(browser, allowed_errors):
    """A phone. Any console error, script error, alert or outside request fails the test."""
    troubles = []

    def note_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "blob:http://127.0.0.1:", "data:")):
            troubles.append(f"outside request: {request.url}")

    def answer(dialog):
        if dialog.type != "confirm":
            troubles.append(f"dialog: {dialog.message}")
        dialog.accept()

    with browser.new_context(viewport={"width": 360, "height": 740}, color_scheme="dark") as phone:
        phone.set_default_timeout(PATIENCE_MS)
        page = phone.new_page()
        page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("request", note_request)
        page.on("dialog", answer)
        yield page
    assert [text for text in troubles if not any(part in text for part in allowed_errors)] == []


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path) as store:
        yield store
