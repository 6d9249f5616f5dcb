"""The viewfinder, the simulated label and SIGHUP, on third parties' simulators."""

import io
import signal
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np
import pytest
from PIL import Image

from aureole_db.models import Event
from aureole_simulators.servers import dark_site
from tests.support.alpacaserver import AlpacaServer
from tests.support.indiserver import IndiServer
from tests.support.wire import Daemon

pytestmark = pytest.mark.integration

CONFIGURATION = """
[site]
latitude_deg = {site.latitude_deg}
longitude_deg = {site.longitude_deg}
[aureole_camera]
device = "{0}"
[tau_camera]
device = "{1}"
[mount]
device = "{2}"
"""
SERVERS = {
    "indi": (IndiServer, ("CCD Simulator", "Guide Simulator", "Telescope Simulator")),
    "alpaca": (AlpacaServer, ("camera/0", "camera/1", "telescope/0")),
}


@pytest.mark.parametrize("protocol", SERVERS)
def test_both_cameras_show_by_day_and_the_data_says_simulated(tmp_path, protocol):
    kind, names = SERVERS[protocol]
    where_it_is_day = dark_site(datetime.now(UTC) + timedelta(hours=9.5))
    with kind(tmp_path / "server") as server:
        text = CONFIGURATION.format(*map(server.url, names), site=where_it_is_day)
        with Daemon(tmp_path / "daemon", text) as daemon:
            daemon.wait_for("day", lambda: daemon.get("status")["state"] in ("day", "warming"))
            for role in ("tau_camera", "aureole_camera"):
                url = f"http://127.0.0.1:{daemon.port}/api/v1/cameras/{role}/latest.png"
                answer = httpx.get(url, trust_env=False, timeout=60)
                assert answer.status_code == 200, answer.text
                assert np.asarray(Image.open(io.BytesIO(answer.content))).std() > 0
                assert daemon.get("cameras")["cameras"][role]["picture"]["age_s"] < 60
            assert daemon.get("status")["simulated"]
            assert daemon.get("nights")["items"][0]["simulated"]

            (daemon.folder / "aureole.toml").write_text(f"{text}[gate]\nexposure_s = 20\n")
            daemon.process.send_signal(signal.SIGHUP)
            (event,) = daemon.wait_for("reload", lambda: daemon.rows(Event, Event.kind == "reload"))
            assert event.details["applied"] == ["gate.exposure_s"]
