import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.instrument.supporting.metar import decode_metar, metar_feed
from aureole_daemon.instrument.supporting.sources import message_source
from aureole_db.models import Event, Reading
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.stores import START, make_bench, rows, running

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:metar")

BEDFORD = "KBED 220056Z 27010G20KT 10SM -SN FEW045 BKN250 M02/M08 A3012 RMK AO2"
TROMSO = "ENTC 220050Z 19005MPS CAVOK 03/M01 Q0998 NOSIG"


def decoded(text, now=START, **options):
    return list(decode_metar(text.encode(), now - timedelta(days=2), now, **options))


def test_units_become_si():
    [report] = decoded(f"2026/12/22 00:56\n{BEDFORD}\n")
    assert report.time == datetime(2026, 12, 22, 0, 56, tzinfo=UTC)
    assert report.values == {
        "station": "KBED",
        "report": BEDFORD,
        "temperature_c": -2,
        "dew_point_c": -8,
        "pressure_hpa": pytest.approx(30.12 * 33.8639, abs=0.1),
        "wind_speed_m_s": 5.1,
        "wind_gust_m_s": 10.3,
        "visibility_m": pytest.approx(16093.4, abs=0.1),
        "weather": ["-SN"],
        "clouds": [{"cover": "FEW", "base_m": 1372}, {"cover": "BKN", "base_m": 7620}],
    }


def test_reports_are_found_among_forecasts_markup_and_wrapped_lines():
    wrapped = BEDFORD.replace(" M02", "\n     M02")
    page = f"METAR {wrapped}=\nTAF KBED 220020Z 2200/2224 27010KT\n<b>{TROMSO}</b>\n{BEDFORD}"
    assert [report.values["report"] for report in decoded(page)] == [BEDFORD, TROMSO]
    assert [report.values["pressure_hpa"] for report in decoded(page, station="entc")] == [998]


def test_the_last_day_of_the_year_is_read_on_the_first():
    [report] = decoded(BEDFORD.replace("220056", "312356"), datetime(2027, 1, 1, tzinfo=UTC))
    assert report.time == datetime(2026, 12, 31, 23, 56, tzinfo=UTC)


def test_an_impossible_value_is_null_and_the_rest_is_kept():
    [report] = decoded(TROMSO.replace("03/M01 Q0998", "93/M01 XYZZY Q0098"))
    values = report.values
    assert (values["temperature_c"], values["pressure_hpa"]) == (None, None)
    assert values["wind_speed_m_s"] == 5


@given(st.integers(0, len(BEDFORD)), st.text("0129/ MKZ+-\né", max_size=6))
def test_a_garbled_report_never_hides_the_next(place, noise):
    reports = decoded(f"{BEDFORD[:place]}{noise}{BEDFORD[place + 2 :]}\n{TROMSO}")
    assert reports[-1].values["report"] == TROMSO


def test_a_file_that_appears_late_is_read_once(sqlite_store, tmp_path):
    async def scenario():
        bench = make_bench(sqlite_store, tmp_path, metar={"file": tmp_path / "KBED.TXT"})
        async with running(
            (
                metar := bench.poller(
                    metar_feed(bench.config.metar, message_source(bench.config.metar))
                )
            ).run()
        ):
            await asyncio.sleep(1300)
            assert "KBED.TXT: No such file" in metar.status.problem
            (tmp_path / "KBED.TXT").write_text(BEDFORD)
            await asyncio.sleep(1800)
        await bench.recorder.flush()

    run_in_virtual_time(scenario())
    assert [(row.night, row.source) for row in rows(sqlite_store, Reading)] == [
        ("2026-12-21", "metar")
    ]
    assert [event.level for event in rows(sqlite_store, Event)] == ["warning", "info"]
