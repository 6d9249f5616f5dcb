import logging
import socket

import pytest

from aureole_daemon.api.access import access_for
from aureole_daemon.config.api import ApiConfig
from aureole_daemon.core.errors import BadInput
from tests.support.web import BEARER, HOSTILE, TOKEN, Served

ACTIONS = ["pause", "resume", "park", "calibrate"]
PAUSE = "/api/v1/control/pause"


@pytest.fixture
def notebook(api):
    api.notebook.asked.clear()
    api.notebook.rows.clear()
    return api.notebook


@pytest.mark.parametrize("action", ACTIONS)
def test_control_reaches_the_daemon_and_the_log(api, notebook, action):
    assert api.http.post(f"/api/v1/control/{action}", headers=BEARER).status_code == 200
    assert notebook.asked == [action]
    assert [(e.kind, e.message) for e in notebook.rows] == [
        ("control", f"127.0.0.1 asked to {action}.")
    ]


@pytest.mark.parametrize("action", ["stop", "hands-off", "clear-fault"])
def test_the_controls_for_people_at_the_telescope_need_the_token_too(api, notebook, action):
    assert api.http.post(f"/api/v1/control/{action}").status_code == 401
    assert api.http.post(f"/api/v1/control/{action}", headers=BEARER).status_code == 200
    assert notebook.asked == [action]


def test_a_target_is_chosen_given_back_or_refused(api, notebook):
    def choose(name):
        return api.http.post("/api/v1/control/target", json={"name": name}, headers=BEARER)

    assert [choose(name).status_code for name in ("Capella", None)] == [200, 200]
    refused = choose(HOSTILE)
    assert refused.status_code == 409
    assert refused.json()["detail"].endswith("is not up")
    assert notebook.asked == [("target", "Capella"), ("target", None)]
    assert notebook.rows[-1].details["refused"]
    assert "\n" not in notebook.rows[-1].message


def test_targets_are_those_that_are_up(api):
    items = api.http.get("/api/v1/control/targets", headers=BEARER).json()["items"]
    names = [item["id"] for item in items]
    # A March evening at 42° N.
    assert {"Capella", "Sirius", "Procyon"} <= set(names)
    assert not {"Vega", "Canopus"} & set(names)


@pytest.mark.parametrize(
    "authorization",
    [None, "Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", f"Basic {TOKEN}", b"Bearer \xe9"],
)
def test_control_needs_the_token(api, notebook, authorization):
    headers = {"Authorization": authorization} if authorization else {}
    for action in [*ACTIONS, "target"]:
        answer = api.http.post(f"/api/v1/control/{action}", headers=headers, json={"name": None})
        assert answer.status_code == 401
    assert notebook.asked == []


def test_control_is_off_without_a_token(filled_store):
    with Served(filled_store) as api:
        for headers in {}, {"Authorization": "Bearer"}, {"Authorization": "Bearer None"}, BEARER:
            answer = api.http.post(PAUSE, headers=headers)
            assert answer.status_code == 403
            assert "control is off" in answer.json()["detail"]
        assert api.get("access") == {
            "may_read": True,
            "may_control": False,
            "control_enabled": False,
        }
    assert api.notebook.asked == []


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},
        {"Host": "localhost.elsewhere.example"},
        {"Host": "[bad"},
    ],
)
def test_another_page_can_neither_drive_nor_read(api, notebook, headers):
    assert api.http.post(PAUSE, headers=BEARER | headers).status_code == 403
    assert api.http.get("/api/v1/status", headers=headers).status_code == 403
    assert notebook.asked == []


def test_its_own_page_and_an_allowed_proxy_can(filled_store):
    with Served(filled_store, token=TOKEN, allowed_hosts=["Sky.example"]) as api:
        for headers in (
            {"Origin": api.url.rstrip("/")},
            {"Host": "localhost:9000", "Origin": "http://localhost:9000"},
            {"Host": f"{socket.gethostname()}.local:8750"},
            {"Host": "[::1]:8750"},
            {"Host": "sky.example", "Origin": "https://sky.example"},
            {"Origin": "https://sky.example"},
        ):
            assert api.http.post(PAUSE, headers=BEARER | headers).status_code == 200, headers


def test_the_page_cannot_be_framed_or_load_from_elsewhere(api):
    policy = api.http.get("/").headers["content-security-policy"]
    assert "frame-ancestors 'none'" in policy
    assert "default-src 'self'" in policy


def test_requests_have_limits(api, notebook):
    url, headers = "/api/v1/control/target", BEARER | {"Content-Type": "application/json"}
    body = b'{"name": null}' + b" " * 4096
    assert api.http.post(url, content=body, headers=headers).status_code == 413
    assert api.http.post(url, content=iter([body]), headers=headers).status_code == 413
    assert api.http.get("/api/v1/tau", params={"target": "x" * 2048}).status_code == 414
    assert notebook.asked == []
    assert api.http.post(url, content=iter([body[:4096]]), headers=headers).status_code == 200


def test_private_reading_covers_every_path_but_health_and_access(filled_store):
    with Served(filled_store, token=TOKEN, public_reading=False) as api:
        paths = api.http.get("/openapi.json").json()["paths"]
        open_paths = {
            path
            for path, methods in paths.items()
            for method in methods
            if api.http.request(method, path.replace("{id}", "1")).status_code != 401
        }
        assert open_paths == {"/healthz", "/api/v1/access"}
        assert api.get("access")["may_read"] is False
        assert api.http.get("/api/v1/tau", headers=BEARER).status_code == 200


def test_beyond_loopback_reading_needs_the_token_unless_it_is_public():
    assert access_for(ApiConfig(), "::1").public_reading
    assert not access_for(ApiConfig(token=TOKEN), "0.0.0.0").public_reading
    assert access_for(ApiConfig(public_reading=True), "0.0.0.0").public_reading
    with pytest.raises(BadInput, match="needs a token: set AUREOLE_API_TOKEN"):
        access_for(ApiConfig(host="0.0.0.0"), "0.0.0.0")


def test_the_environment_comes_before_the_file_and_the_file_before_the_key(tmp_path, monkeypatch):
    def accepted(config):
        access = access_for(config, "127.0.0.1")
        return [c for c in "abc" if access.accepts(f"Bearer {c * 16}")]

    file = tmp_path / "token"
    file.write_text("b" * 16 + "\n")
    assert accepted(ApiConfig(token="a" * 16)) == ["a"]
    assert accepted(ApiConfig(token="a" * 16, token_file=file)) == ["b"]
    monkeypatch.setenv("AUREOLE_API_TOKEN", "c" * 16)
    assert accepted(ApiConfig(token="a" * 16, token_file=file)) == ["c"]


def test_a_weak_or_missing_token_is_refused_without_being_shown(tmp_path):
    with pytest.raises(BadInput, match="16 to 512") as refusal:
        access_for(ApiConfig(token="hunter2"), "127.0.0.1")
    assert "hunter2" not in str(refusal.value)
    with pytest.raises(BadInput, match="No such file"):
        access_for(ApiConfig(token_file=tmp_path / "absent"), "127.0.0.1")


def test_tokens_reach_no_log_event_or_dump(api, notebook, caplog):
    with caplog.at_level(logging.DEBUG, logger="aureole"):
        api.http.post(PAUSE, headers=BEARER)
        api.http.post(PAUSE, headers={"Authorization": f"Bearer {TOKEN}-mistyped"})
    assert "Refused control to 127.0.0.1" in caplog.text
    config = api.bench.config
    traces = [caplog.text, [vars(row) for row in notebook.rows], config, config.model_dump_json()]
    assert TOKEN not in repr(traces)
