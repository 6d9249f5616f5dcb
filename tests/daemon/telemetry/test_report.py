import asyncio
import base64
import json
from datetime import UTC, datetime, timedelta
from html.parser import HTMLParser

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.cli import main
from aureole_daemon.core.nights import night_span
from aureole_daemon.products.hours import Spell, add_up, darkness, in_the_dark
from aureole_daemon.telemetry.report import MorningReport, hours_of, morning, render_report
from aureole_daemon.telemetry.report.findings import needs_a_person, summary
from aureole_daemon.telemetry.report.record import read_record
from aureole_db import Store
from aureole_drivers.astrometry import Site
from aureole_drivers.clock import LoopClock
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.stored_night import (
    LONGITUDE_DEG,
    event_row,
    frame_row,
    retrieval_row,
    site_night,
    state_row,
    tau_row,
)
from tests.support.telemetry import HOSTILE, PushService, make_bench, running

NIGHT = "2026-12-21"
# At the solstice and 42.48° N the Sun is below −12° while its hour angle exceeds
# acos((sin −12° − sin 42.48° sin −23.44°) / (cos 42.48° cos 23.44°)) = 84.85°.
DARK_H = 24 - 2 * 84.85 / 15
MINUTE_H = 1 / 60


def at(hours):
    """From midnight UTC in the night. It is dark from about −1.6 to 11.1."""
    return datetime(2026, 12, 22, tzinfo=UTC) + timedelta(hours=hours)


def start_row(hours, below_deg=-12.0):
    return event_row(at(hours), "start", observe_below_deg=below_deg)


def alarm_row(hours, key, kind="alarm"):
    return event_row(at(hours), kind, f"Trouble with the {key}.", key=key)


def whole_night():
    return [
        start_row(-6),
        state_row(at(-6), "day", "day"),
        state_row(at(-3), "waiting", "clear"),
        state_row(at(1), "observing"),
        state_row(at(4), "closed", "weather"),
        state_row(at(5.5), "observing"),
        state_row(at(6), "waiting", "clear"),
        state_row(at(12), "day", "day"),
    ]


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path) as store:
        store.add(site_night(NIGHT))
        yield store


def test_the_hours_add_up_to_the_darkness(store):
    store.add(*whole_night())
    hours = hours_of(store, NIGHT)
    assert hours.dark_h == pytest.approx(DARK_H, abs=2 * MINUTE_H)
    assert (hours.observed_h, hours.lost_h["weather"]) == (3.5, 1.5)
    assert list(hours.lost_h) == ["clear", "weather"]
    assert summary(read_record(store, NIGHT)).endswith("Nothing needs you.")


def test_a_search_that_finds_only_cloud_is_lost_to_the_cloud(store):
    store.add(state_row(at(0), "acquiring", "setup"), state_row(at(1), "waiting", "blocked"))
    store.add(state_row(at(3), "acquiring", "setup"), state_row(at(3.5), "observing"))
    assert hours_of(store, NIGHT).lost_h == {"blocked": 3.0, "setup": 0.5}


def test_an_accepted_try_after_unsteady_cloud_counts_as_observed(store):
    store.add(state_row(at(0), "observing", "unsteady"), state_row(at(1), "observing"))
    store.add(state_row(at(2), "stopped", "stopped"))
    for hours, accepted in (0.2, False), (0.5, True), (0.95, True):
        store.add(frame_row(at(hours), exposure_s=360, accepted=accepted))
    hours = hours_of(store, NIGHT)
    assert (hours.observed_h, hours.lost_h["unsteady"]) == pytest.approx((1.15, 0.85))


def test_a_record_that_breaks_off_gives_no_assurance(store):
    store.add(start_row(0), state_row(at(0), "observing"), tau_row(at(2), 1.0))
    assert summary(read_record(store, NIGHT)).endswith("when the record ended.")


def test_a_crash_is_not_counted_as_observing(store):
    store.add(start_row(0), state_row(at(0), "observing"), tau_row(at(2), 1.0))
    store.add(start_row(5), state_row(at(5), "observing"), state_row(at(6), "stopped", "stopped"))
    store.add(start_row(7), state_row(at(7), "observing"), tau_row(at(7.5), 1.0))
    hours = hours_of(store, NIGHT)
    assert (hours.observed_h, hours.lost_h) == (3.5, {"stopped": 4.0})
    text = summary(read_record(store, NIGHT))
    assert "Needs you: The daemon was not running for 4 h 00 min" in text
    assert "The record ends at 07:30 UTC" in text


@pytest.mark.parametrize(("state", "cause"), [("closed", "weather"), ("stopped", "stopped")])
def test_a_state_that_spans_the_whole_night_is_found(store, state, cause):
    store.add(start_row(-60), state_row(at(-50), state, cause), state_row(at(50), "day", "day"))
    assert hours_of(store, NIGHT).lost_h == {cause: pytest.approx(DARK_H, abs=2 * MINUTE_H)}


def test_darkness_follows_the_daemon_s_setting(store):
    store.add(start_row(-60, 90), state_row(at(-50), "paused", "paused"), tau_row(at(50), 1.0))
    assert hours_of(store, NIGHT).lost_h == {"paused": pytest.approx(24)}
    assert "Resume to observe again" in summary(read_record(store, NIGHT))


@pytest.mark.parametrize(("night", "whole"), [("2026-06-21", True), (NIGHT, False)])
def test_the_south_pole_is_all_night_or_all_day(night, whole):
    span = night_span(night, 0)
    assert darkness(Site(-90, 0), span, -12) == ([span] if whole else [])


@given(st.lists(st.tuples(st.floats(0.01, 5), st.sampled_from(["clear", "device", "stopped"]))))
def test_lost_time_is_exactly_the_darkness_that_the_spells_cover(parts):
    spells, hour = [], 0.0
    for length_h, cause in parts:
        spells.append(Spell(at(hour), at(hour + length_h), cause, ""))
        hour += length_h
    dark = [(at(0), at(2)), (at(5), at(9))]
    hours = add_up(in_the_dark(spells, (at(0), at(24)), dark))
    assert hours.dark_h == pytest.approx(min(hour, 2) + min(max(hour - 5, 0), 4))
    assert hours.observed_h == 0


def test_only_alarms_that_still_stand_need_a_person(store):
    store.add(
        start_row(-90),
        alarm_row(-80, "roof"),  # forgotten by the restart
        start_row(-70),
        alarm_row(-60, "disk"),
        alarm_row(2, "mount"),
        alarm_row(3, "mount", "all_clear"),
        alarm_row(40, "next night"),
    )
    record = read_record(store, NIGHT)
    assert [alarm.outcome for alarm in record.alarms] == [None, "cleared"]
    assert [line for line in summary(record).splitlines() if "Needs you" in line] == [
        "Needs you: Trouble with the disk. (Since 2026-12-19 12:00 UTC.)"
    ]


def test_what_woke_nobody_but_will_not_mend_needs_a_person(store):
    def device(hours, role, change):
        return event_row(at(hours), "device", f"The {role} is {change}.", role=role, change=change)

    store.add(
        device(-90, "roof", "down"),
        start_row(-70),
        device(-60, "focuser", "down"),
        device(1, "mount", "down"),
        device(2, "mount", "recovered"),
        event_row(at(3), "drift", "Clean the lens.", "warning"),
        event_row(at(4), "weather", "It is raining.", "warning"),
    )
    assert list(needs_a_person(read_record(store, NIGHT))) == [
        "The focuser is down. (Since 2026-12-19 12:00 UTC.)",
        "Clean the lens.",
    ]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_self_contained_honest_and_keeps_text_as_text(tmp_path):
    result = {
        "verdict": "ice", "area_weighted_diameter_um": 150, "area_weighted_diameter_sigma_um": 9,
        "psd": {"edges_um": [50, 100, 400], "shape": [0.4, 0.6]},
    }  # fmt: skip
    with Store.open(tmp_path) as store:
        store.add(site_night(NIGHT, name=HOSTILE, simulated=True), *whole_night())
        store.add(*(tau_row(at(2 + second / 3600), 1.0, HOSTILE) for second in range(40)))
        store.add(
            frame_row(at(2), target=HOSTILE, tau=1.0),
            frame_row(at(3), target=HOSTILE, accepted=False, reason=HOSTILE),
            frame_row(at(-3), kind="dark"),
            state_row(at(7), "waiting", HOSTILE),
            event_row(at(2), "device", HOSTILE, "warning"),
            alarm_row(2, HOSTILE),
        )
        store.add(
            retrieval_row(at(2), 1, diameter_um=999, current=False),
            retrieval_row(at(2), 1, target=HOSTILE, provisional=True, result=result),
        )
        page = Page(render_report(store, NIGHT))
    assert "b" not in page.tags and page.text.count('<b x="1">Tromsø</b> +/# {{ 7*7 }}') >= 7
    assert all(link.startswith("data:") for link in page.links)
    pictures = [base64.b64decode(link.split(",")[1]) for link in page.links]
    assert sum(picture.startswith(b"\x89PNG") for picture in pictures) == 4
    for words in ("Simulated.", "Provisional.", "3 h 30 min", "1 of 2", "150 µm", "3V/2A"):
        assert words in page.text
    assert "999" not in page.text


def test_the_command_reports_the_last_night_that_has_begun(store, tmp_path, capsys):
    store.add(*whole_night(), site_night("2026-12-22"), state_row(at(18), "day", "day"))
    assert main(["report", "--data", str(tmp_path), "--out", str(tmp_path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["night"], printed["observed_h"], printed["simulated"]) == (NIGHT, 3.5, False)
    assert "Nothing needs you" in (tmp_path / f"aureole-{NIGHT}.html").read_text()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--night", "yesterday"], "no night yesterday; the nights run from 2026-12-21 to"),
        (["--out", "aureole.db"], "nor a name ending in .html"),
        (["--out", "absent/page.html"], "there is no folder absent"),
        (["--data", "absent"], "holds no aureole data"),
    ],
)
def test_bad_input_gets_one_line(store, tmp_path, capsys, monkeypatch, options, complaint):
    monkeypatch.chdir(tmp_path)
    assert main(["report", "--data", ".", *options]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert complaint in line


@pytest.fixture
def live_through(store, tmp_path, monkeypatch):
    """Runs `script(bench, written)` beside the task, from the given hour."""
    monkeypatch.setattr(morning, "render_page", summary)  # Drawing is slow, and tested above.

    def written():
        return sorted(path.stem for path in (tmp_path / "reports").glob("*.html"))

    def run(hour, script, **alerts):
        async def life():
            bench = make_bench(tmp_path, clock=LoopClock(at(hour)), store=store, alerts=alerts)
            async with running(
                MorningReport(
                    bench.config.alerts,
                    bench.clock,
                    bench.data_dir,
                    store,
                    bench.recorder,
                    bench.logbook,
                    lambda: bench.is_day() and not bench.status().pending_retrievals,
                ).run()
            ):
                await script(bench, written)
            return bench

        return run_in_virtual_time(life())

    return run


def test_the_page_and_its_summary_come_once_in_the_morning(store, live_through):
    async def script(bench, written):
        status = bench.shown
        for state, hours in (("day", 3), ("observing", 14)):
            status.state = state
            await asyncio.sleep(hours * 3600)
        status.state, status.pending_retrievals, service.status = "day", 3, 500
        await asyncio.sleep(600)
        assert written() == []
        status.pending_retrievals = 0
        await asyncio.sleep(120)
        assert written() == [NIGHT]
        service.status = 200
        await asyncio.sleep(10 * 3600)

    store.add(*whole_night())
    with PushService() as service, PushService() as pager:
        urls = {"report_urls": [service.url], "urls": [pager.url]}
        live_through(-6, script, **urls)
        live_through(23, lambda *_: asyncio.sleep(600), **urls)
    [message] = service.received
    assert message["title"] == f"West Acton, night of {NIGHT}" and pager.received == []
    assert message["message"].startswith("Observed for 3 h 30 min of 12 h 4")
    assert message["attachments"][0]["filename"] == f"{NIGHT}.html"


def test_it_catches_up_once_the_disk_lets_it(store, live_through, tmp_path):
    async def script(bench, written):
        await asyncio.sleep(3600)
        (tmp_path / "reports").unlink()
        await asyncio.sleep(3600)
        assert written() == ["2026-12-19", "2026-12-20", NIGHT]

    store.add(*map(site_night, ["2026-12-19", "2026-12-20", "2026-12-22"]))
    (tmp_path / "reports").write_text("in the way")
    assert night_span("2026-12-22", LONGITUDE_DEG)[0] < at(20)
    [warning] = live_through(20, script).recorder.warnings()
    assert warning.startswith("Cannot write the morning report yet")
