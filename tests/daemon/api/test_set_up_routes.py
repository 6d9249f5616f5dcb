"""The viewfinder's and the set-up's routes keep the rules of the others."""

import io
from datetime import timedelta

import pytest
from PIL import Image

from tests.support.campaign import DARK, light
from tests.support.live_site import LiveSite
from tests.support.web import BEARER

NOBODY = {"Authorization": ""}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """By day, and private."""
    folder, noon = tmp_path_factory.mktemp("site"), DARK - timedelta(hours=8)
    with LiveSite(folder, light(), noon, public_reading=False) as site:
        yield site


@pytest.mark.parametrize(
    ("role", "size"), [("tau_camera", (640, 480)), ("aureole_camera", (200, 180))]
)
def test_the_first_request_by_day_gets_a_picture(site, role, size):
    answer = site.http.get(f"cameras/{role}/latest.png")
    assert (answer.status_code, answer.headers["content-type"]) == (200, "image/png")
    assert Image.open(io.BytesIO(answer.content)).size == size
    seen = site.get("cameras")
    assert (seen["roof"], seen["cameras"][role]["picture"]["star"]) == ("closed", None)


def test_every_new_route_needs_the_token_and_our_own_origin(site):
    paths = site.http.get(f"{site.url}openapi.json").json()["paths"]
    ours = {
        path: methods
        for path, methods in paths.items()
        if any(word in path for word in ("cameras", "searches", "set-up"))
    }
    assert len(ours) == 13
    for path, (method,) in ours.items():
        url = site.url + path[1:].format(role="tau_camera", name="20111217T010000Z")
        assert site.http.request(method, url, headers=NOBODY).status_code == 401, path
        foreign = BEARER | {"Origin": "http://elsewhere.test"}
        assert site.http.request(method, url, headers=foreign).status_code == 403, path
        assert site.http.request(method, url, content=b" " * 5000).status_code == 413, path
    assert not site.get("set-up")["active"]


@pytest.mark.parametrize(
    ("path", "body", "code", "words"),
    [
        ("cameras/mount/latest.png", None, 422, "tau_camera"),
        ("searches/aureole.png", None, 422, "name"),
        ("searches/20111217T010000Z.png", None, 404, "newest 100"),
        ("control/set-up/go-to", {}, 409, "has not been started"),
        ("control/set-up/allow-moves", {}, 409, "has not been started"),
        ("control/set-up/adopt-scale", {}, 409, "no measured focal length"),
        ("control/set-up/nudge", {"direction": "north", "arcmin": 600}, 422, "120"),
        ("control/set-up/framing", {"camera": "tau_camera", "zoom": 3}, 422, "zoom"),
    ],
)
def test_a_request_that_cannot_be_met_gets_one_line(site, path, body, code, words):
    answer = site.http.get(path) if body is None else site.http.post(path, json=body)
    assert answer.status_code == code
    assert words in answer.json()["detail"]


def test_a_reader_may_look_but_not_move(tmp_path):
    with LiveSite(tmp_path, light(), DARK - timedelta(hours=8)) as site:
        assert site.http.get("cameras", headers=NOBODY).status_code == 200
        assert site.http.post("control/set-up/start", headers=NOBODY).status_code == 401
