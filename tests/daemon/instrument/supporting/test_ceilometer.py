import asyncio
import binascii
from datetime import timedelta

import netCDF4
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.instrument.supporting.ceilometer import ceilometer_feed
from aureole_daemon.instrument.supporting.ceilometer_formats import decode_ceilometer
from aureole_daemon.instrument.supporting.sources import message_source
from aureole_daemon.storage.queries.readings import cloud_base_at
from aureole_db.models import Event, Reading
from aureole_drivers.errors import DeviceError
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.stores import START, make_bench, rows, running, second_of

LONG_AGO = START - timedelta(days=1)


def cl31(second, heights="10 08900 ///// /////", metres=True):
    status = "00000000C080" if metres else "00000000C000"
    lines = [
        "CL018111\x02",
        f"{heights} {status}",
        "00100 10 0002 100 +26 099 01 0003 L0016HN15 178",
        "0035b0029f",
    ]
    body = "\r\n".join([*lines, "\x03"]).encode()
    checksum = binascii.crc_hqx(body, 0xFFFF) ^ 0xFFFF
    stamp = f"-{START + timedelta(seconds=second):%Y-%m-%d %H:%M:%S}\r\n"
    return stamp.encode() + b"\x01" + body + b"%04x\x04\r\n" % checksum


def decoded(content):
    return [report.values for report in decode_ceilometer(content, LONG_AGO, START)]


@pytest.mark.parametrize(
    ("heights", "metres", "bases", "low"),
    [
        ("10 08900 ///// /////", True, [8900], False),
        ("3W 00440 02000 07000", True, [440, 2000, 7000], True),
        ("10 10000 ///// /////", False, [3048], True),
        ("00 ///// ///// /////", True, [], False),
        ("40 00060 00300 /////", True, [60], True),
        ("50 ///// ///// /////", True, [], False),
    ],
)
def test_vaisala_heights(heights, metres, bases, low):
    [values] = decoded(cl31(0, heights, metres))
    assert (values["cloud_bases_m"], values["low_cloud"]) == (bases, low)
    assert values["cloud_base_m"] == min(bases, default=None)


@pytest.mark.parametrize(
    "heights",
    [
        "/0 ///// ///// /////",
        "1A 00440 ///// /////",
        "20 00440 ///// /////",
        "10 99999 ///// /////",
    ],
)
def test_a_doubtful_message_is_no_reading(heights):
    assert decoded(cl31(0, heights)) == []


def test_a_log_without_control_characters_is_read():
    plain = cl31(0)[1:].replace(b"\r\n\x01", b",").translate(None, b"\r\x02\x03\x04")
    assert decoded(plain)[0]["cloud_base_m"] == 8900


def test_a_ct25k_message_is_read():
    lines = ["-2026-12-22 01:00:00", "\x01CT02023\x02", "20 01230 12340 ///// 00000100"]
    lines += ["100 N  99 +22  85  200 +15    6 LF7HN1 180"]
    lines += [f"{16 * line:03d}" + "0001" * 16 for line in range(16)]
    assert decoded("\r\n".join(lines).encode())[0]["cloud_bases_m"] == [1230, 12340]


@given(st.integers(21, len(cl31(0)) - 1), st.binary(min_size=1, max_size=3))
def test_a_garbled_message_never_gives_a_wrong_height_or_hides_the_next(place, noise):
    garbled = cl31(0)[:place] + noise + cl31(0)[place + 1 :]
    bases = [
        values["cloud_base_m"] for values in decoded(garbled + cl31(9, "10 00500 ///// /////"))
    ]
    assert bases in ([500], [8900, 500])


def test_an_arm_file(tmp_path):
    columns = {
        "time_offset": [0, 16, 32, 48, 64],
        "detection_status": [2, 0, 4, -9999, 1],
        "first_cbh": [6500, -9999, -9999, 300, -9999],
        "second_cbh": [7100] + [-9999] * 4,
        "third_cbh": [-9999] * 5,
        "vertical_visibility": [-9999, -9999, 90, -9999, -9999],
    }
    with netCDF4.Dataset(tmp_path / "ceil.nc", "w", format="NETCDF3_CLASSIC") as data:
        data.createDimension("time")
        data.createVariable("base_time", "i4")[...] = START.timestamp()
        for name, values in columns.items():
            variable = data.createVariable(name, "f4", "time")
            variable.missing_value = -9999.0
            variable[:] = values
    content = (tmp_path / "ceil.nc").read_bytes()
    reports = list(decode_ceilometer(content, LONG_AGO, START))
    assert [(second_of(one), one.values["cloud_bases_m"]) for one in reports] == [
        (0, [6500, 7100]),
        (16, []),
        (32, [90]),
    ]
    for broken in (content[:200], content.replace(b"first_cbh", b"other_var")):
        with pytest.raises(DeviceError, match="not an ARM ceilometer file"):
            decoded(broken)


def test_each_message_is_stored_once_across_restarts_and_a_silence_is_noticed(any_store, tmp_path):
    log = tmp_path / "A6122201.DAT"
    table = {"file": tmp_path / "A*.DAT"}

    async def life(start_s, content):
        log.write_bytes(content)
        start = START + timedelta(seconds=start_s)
        bench = make_bench(any_store, tmp_path, start=start, ceilometer=table)
        async with running(
            (
                ceilometer := bench.poller(
                    ceilometer_feed(
                        bench.config.ceilometer, message_source(bench.config.ceilometer)
                    )
                )
            ).run()
        ):
            await asyncio.sleep(130)
            fresh = ceilometer.current and ceilometer.current.values["cloud_base_m"]
            await asyncio.sleep(900)
        await bench.recorder.flush()
        return fresh, (ceilometer.current and ceilometer.current.values["cloud_base_m"])

    from_the_future = cl31(10**7)
    first, low = cl31(0) + from_the_future + cl31(15), cl31(1200, "10 00700 ///// /////")
    assert run_in_virtual_time(life(20, first + low[:60])) == (8900, None)
    assert run_in_virtual_time(life(1210, first + low)) == (700, None)
    assert [second_of(row) for row in rows(any_store, Reading)] == [0, 15, 1200]
    assert ["no recent report" in event.message for event in rows(any_store, Event)] == [True] * 2

    def base(start_s, end_s):
        return cloud_base_at(any_store, *(START + timedelta(seconds=s) for s in (start_s, end_s)))

    assert [base(60, 90), base(0, 1000), base(600, 630)] == [8900, 700, None]
