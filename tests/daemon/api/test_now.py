import dataclasses
import json
import socket
import threading
import time
from datetime import datetime, timedelta

import numpy as np

from aureole_daemon.core.status import DeviceStatus, Status
from aureole_db import Store, StoreAway
from aureole_db.models import Event, StoredFrame, StoredRetrieval
from tests.support.web import HOSTILE, NIGHTS, NOW, Served, tau_sample

STREAM = "/api/v1/stream"


def messages(response):
    lines = (line for line in response.iter_lines() if line)
    for name, data in zip(lines, lines, strict=True):
        yield name.removeprefix("event: "), json.loads(data.removeprefix("data: "))


def stalled_reader(port):
    reader = socket.socket()
    reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    reader.connect(("127.0.0.1", port))
    reader.sendall(f"GET {STREAM} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    assert reader.recv(12) == b"HTTP/1.1 200"
    return reader


def test_status_has_every_live_field_tonights_counts_and_the_daemons_time(api):
    live = api.bench.shown
    live.waiting_for, live.tau, live.exposing = "steady cirrus", np.float64("nan"), np.True_
    live.devices = {"mount": DeviceStatus(False, "no answer")}
    status = api.get("status")
    assert {field.name for field in dataclasses.fields(Status)} <= status.keys()
    assert (status["waiting_for"], status["tau"], status["exposing"]) == ("steady cirrus", None, 1)
    assert status["devices"] == {"mount": {"ok": False, "problem": "no answer"}}
    assert NOW <= datetime.fromisoformat(status["time"]) < NOW + timedelta(minutes=10)
    while (tonight := api.get("status")["tonight"]) is None:
        time.sleep(0.1)
    assert (tonight["night"], tonight["tau_samples"]) == (NIGHTS[-1], 600)
    assert (tonight["frames_taken"], tonight["frames_accepted"], tonight["retrievals"]) == (4, 3, 3)


def test_health_fails_while_a_task_is_overdue(api):
    api.on_loop(api.bench.progress.promise, "tau", -1)
    answer = api.http.get("/healthz")
    assert (answer.status_code, answer.json()) == (503, {"ok": False, "stalled": ["tau"]})
    assert api.get("status")["stalled"] == ["tau"]
    api.on_loop(api.bench.progress.promise, "tau", 3600)
    assert api.http.get("/healthz").status_code == 200


def test_a_dead_database_is_503_for_lists_but_not_for_status(empty_store, monkeypatch):
    def away(_):
        raise StoreAway("cannot use the database")

    monkeypatch.setattr(Store, "read", away)
    with Served(empty_store) as api:
        assert api.get("status")["tonight"] is None
        answer = api.http.get("/api/v1/tau")
        assert answer.status_code == 503
        assert "database" in answer.json()["detail"]


def test_a_hung_database_holds_up_neither_status_nor_the_stop(empty_store, monkeypatch, caplog):
    released = threading.Event()
    monkeypatch.setattr(Store, "read", lambda _: released.wait())
    with Served(empty_store) as api, socket.create_connection(("127.0.0.1", api.port)) as waiting:
        try:
            waiting.sendall(b"GET /api/v1/tau HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert [api.get("status")["tonight"] for _ in range(3)] == [None] * 3
            api.stop()
        finally:
            released.set()
    assert [record.message for record in caplog.records if record.levelname == "ERROR"] == []


def test_the_stream_carries_status_and_rows_shaped_like_list_items(api, filled_store):
    with filled_store.read() as session:
        frame, retrieval = session.get(StoredFrame, 2), session.get(StoredRetrieval, 2)
    event = Event(night=NIGHTS[0], time=NOW, level="info", kind="x", message=HOSTILE, details={})
    with api.http.stream("GET", STREAM) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        stream = messages(response)
        assert next(stream)[0] == "status"
        for row in tau_sample(NOW, tau=np.float32(0.5)), frame, retrieval, event:
            api.on_loop(api.bench.feed.publish, row)
        rows = (message for message in stream if message[0] != "status")
        found = dict(next(rows) for _ in range(4))
    assert (found["tau"]["id"], found["tau"]["tau"]) == (None, 0.5)
    assert found["frame"] == api.get("frames", order="asc")["items"][0]
    assert found["retrieval"] == api.get("retrievals", order="asc")["items"][0]
    assert found["event"]["message"] == HOSTILE


def test_streams_are_limited_and_a_place_is_freed_when_its_client_leaves(filled_store):
    def code():
        with api.http.stream("GET", STREAM) as response:
            return response.status_code

    with Served(filled_store, max_streams=1) as api:
        with stalled_reader(api.port):
            assert code() == 429
        while code() != 200:
            time.sleep(0.05)


def test_a_stalled_reader_holds_up_neither_others_nor_the_stop(filled_store, caplog):
    big = Event(night="n", time=NOW, level="info", kind="x", message="x" * 100_000, details={})
    with Served(filled_store) as api, stalled_reader(api.port):
        for _ in range(400):  # 40 MB: far more than the sockets hold
            api.on_loop(api.bench.feed.publish, big)
        with api.http.stream("GET", STREAM) as response:
            assert next(messages(response))[0] == "status"
        api.stop()
    assert [record.message for record in caplog.records if record.levelname == "ERROR"] == []
