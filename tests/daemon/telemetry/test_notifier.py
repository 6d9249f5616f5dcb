"""The alert URLs that people copy, sent through apprise to a stand-in for ntfy on loopback."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from aureole_daemon.core.notifier import Notifier
from aureole_daemon.setup.alerts import check_alerts
from tests.support.telemetry import make_config

ROOT = Path(__file__).parents[3]


class Ntfy(BaseHTTPRequestHandler):
    """A file comes with its name in the query. Without a cache for them, ntfy answers 400."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        is_file = "filename=" in self.path
        taken = self.server.takes_files or not is_file
        if taken:
            content = body if is_file else json.loads(body)["message"]
            self.server.received.append((self.headers["X-Priority"], content))
        self.send_response(200 if taken else 400)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def ntfy():
    with HTTPServer(("127.0.0.1", 0), Ntfy) as server:
        server.received, server.takes_files = [], False
        server.address = f"ntfy://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.mark.parametrize("file", ["docs/monitoring.md", "deploy/examples/indi.toml"])
def test_the_alarm_url_to_copy_is_loud_and_the_reports_is_quiet(ntfy, file):
    for path in re.findall(r'urls = \["ntfys://[^/]+(.*)"\]', (ROOT / file).read_text()):
        notifier = Notifier(ntfy.address + path)
        assert notifier.ignored_options() == [] and notifier.send("Title", "Words", "info")
    assert ntfy.received == [("max", "Words"), ("low", "Words")]


def test_urgent_which_earlier_manuals_gave_is_loud_too(ntfy):
    assert Notifier(f"{ntfy.address}/roof?priority=urgent").send("Title", "Words", "failure")
    assert ntfy.received == [("max", "Words")]


@pytest.mark.parametrize(("takes_files", "content"), [(True, b"<p>Page"), (False, "Words")])
def test_the_summary_arrives_once_with_the_page_or_without(ntfy, tmp_path, takes_files, content):
    ntfy.takes_files = takes_files
    (tmp_path / "night.html").write_text("<p>Page")
    assert Notifier(f"{ntfy.address}/roof").send("Title", "Words", "info", tmp_path / "night.html")
    assert ntfy.received == [(None, content)]


@pytest.mark.parametrize(
    ("query", "ignored"),
    [
        ("priority=5&tags=warning&image=True", []),
        ("priority=default", []),
        ("priority=critical", ["priority"]),
        ("prio=max&tags=warning", ["prio"]),
    ],
)
def test_an_option_that_apprise_drops_is_named(query, ignored):
    assert Notifier(f"ntfy://127.0.0.1:1/roof?{query}").ignored_options() == ignored


async def test_check_warns_of_it_without_showing_the_url():
    config = make_config(alerts={"urls": ["ntfy://127.0.0.1:1/s3cret?priority=critical"]})
    found = await check_alerts(config, send=False)
    assert "`priority` has no effect" in found.warnings[0] and "s3cret" not in str(found)
