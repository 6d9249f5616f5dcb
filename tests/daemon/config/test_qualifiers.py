"""What a header, a comment, a column or a flag says is honoured or refused, and never ignored."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.config.inputs import read_horizon, read_sky_table, read_tau_table
from aureole_daemon.config.inputs.stated import Stated
from aureole_daemon.config.inputs.toml import read_script
from aureole_daemon.core.errors import BadInput

# 2 March is day 61, and an Excel date of 46083.
START = datetime(2026, 3, 2, 22, 30, tzinfo=UTC)
TAU = [0.5, 0.75, 1.25]


def rows(header, form, hours=0, tau=TAU):
    """Three rows a minute apart, on a clock that is `hours` ahead of UTC."""
    lines = [header]
    for minute, value in enumerate(tau):
        clock = START + timedelta(hours=hours, minutes=minute)
        of_day_s = 3600 * clock.hour + 60 * clock.minute
        fields = {"s": of_day_s, "h": of_day_s / 3600, "excel": 46083 + of_day_s / 86400}
        fields |= {"unix": int(clock.timestamp()), "doy": 61 + of_day_s / 86400}
        lines.append(clock.strftime(form).format(tau=value, half=value / 2, **fields))
    return "\n".join(lines) + "\n"


ISO = "%Y-%m-%d %H:%M:%S,{tau}"
ICARTT = """17, 1001
Someone
Somewhere
Photometer
CAMPAIGN
1, 1
2026, 03, 02, 2026, 05, 01
60
Time_Start, seconds
2
1, 0.5
-9999, -9999
Altitude, m
COD, none
0
1
Time_Start, Altitude, COD"""
TOA5 = '''"TOA5","Roof","CR300","77","CR300.Std.10","CPU:a.CR300","123","Minute"
"TIMESTAMP","RECORD","BattV_Min","COD_Avg"
"TS","RN","Volts","unitless"
"","","Min","Avg"'''

HONOURED = {
    "offset in the header": rows("Time (UTC+5:30),tau", ISO, 5.5),
    "offset after an underscore": rows("time_utc-7,tau", ISO, -7),
    "local with its offset": rows("Local time [GMT-05:00],tau", ISO, -5),
    "offset in a comment": rows("# Time zone: UTC+1\ntime,tau", ISO, 1),
    "offset in a title, and LST": rows("UTC offset,-6\nTime (LST),tau", ISO, -6),
    "offset in a footer": rows("time,tau", ISO, -3) + "All times are UTC-3",
    "place in a comment": rows("# timezone = America/Denver\ntime,tau", ISO, -7),
    "zone in a row of units": rows("time,tau\nUTC-8,1", ISO, -8),
    "column of offsets": rows("time,utc_offset,tau", "%F %T,-5,{tau}", -5),
    "unnamed column of offsets": rows("time,shift,tau", "%F %T,+05:30,{tau}", 5.5),
    "offset as a setting": rows("# utc_offset_hours: -5\ntime,tau", ISO, -5),
    "a column of AM and PM": rows("date,time,half,tau", "%F,%I:%M,%p,{tau}"),
    "ARM's epoch": rows("time,tau\nseconds since 2026-03-02 00:00:00 0:00,1", "{s},{tau}"),
    "days of the year": rows("year,day,time (hhmm),tau", "%Y,%j,%H%M,{tau}"),
    "a file's path": rows("time,tau,path", ISO + ",/vertical/a.fits"),
    "column of places": rows("time,timezone,tau", "%F %T,Asia/Tokyo,{tau}", 9),
    "header over a comment": rows("# local time is UTC-5\ntime_utc,tau", ISO),
    "UTC beside local time": rows("time_local,time_utc,tau", "%F 01:%M,%F %T,{tau}"),
    "local as a mere word": rows("# A local copy\ntime,tau", ISO),
    "hobo": rows('"Plot Title: a"\n"#","Date Time, GMT-04:00","tau"', "1,%F %T,{tau}", -4),
    "order in the header": rows("time (yy-mm-dd hh:mm),tau", "%y-%m-%d %H:%M,{tau}"),
    "order in a comment": rows("# dates are DD/MM/YYYY\ntime,tau", "%d/%m/%Y %T,{tau}"),
    "order in a row of units": rows("date,time,tau\nmm/dd/yy,hh:mm,-", "%m/%d/%y,%H:%M,{tau}"),
    "packed date and time": rows("date,time,tau", "%Y%m%d,%H%M%S,{tau}"),
    "packed by the header": rows("date (ddmmyy),hhmm,tau", "%d%m%y,%H%M,{tau}"),
    "packed in one": rows("timestamp,tau", "%Y%m%d%H%M,{tau}"),
    "parts": rows("YY MM DD hh mm tau", "%Y %m %d %H %M {tau}"),
    "parts and a clock": rows("Year;Month;Day;Time;tau", "%Y;%b;%d;%T;{tau}"),
    "date and parts": rows("date,hour,minute,tau", "%F,%H,%M,{tau}"),
    "local parts": rows("year,month,day,hour (UTC-5),min,tau", "%Y,%m,%d,%H,%M,{tau}", -5),
    "day of year": rows("year,doy,hhmm,tau", "%Y,%j,%H%M,{tau}"),
    "fractional day of year": rows("year,day_of_year,tau", "%Y,{doy:.9f},{tau}"),
    "decimal hours": rows("date,time (h),tau", "%F,{h:.9f},{tau}"),
    "seconds of the day": rows("date,seconds since midnight,tau", "%F,{s},{tau}"),
    "epoch": rows("time (seconds since 2026-03-02),tau", "{s},{tau}"),
    "epoch in a name": rows("hours_since_2026-03-02T00:00:00Z,tau", "{h:.9f},{tau}"),
    "epoch with a zone": rows("# seconds since 2026-03-02 00:00 -05:00\nt,tau", "{s},{tau}", -5),
    "epoch that is not Unix's": rows("time (s since 1980-01-01),tau", "{unix},{tau}", -3652 * 24),
    "nanoseconds": rows("time,tau", "{unix}000000000,{tau}"),
    "Excel with an offset": rows("time (UTC-2),tau", "{excel:.9f},{tau}", -2),
    "periods": rows("start_time,end_time,tau", "%F %T,%F %H:%M:00,{tau}"),
    "TOA5": rows(TOA5, '"%F %T",1,12.1,{tau}'),
    "ICARTT": rows(ICARTT, "{s}, 9000, {tau}", tau=[2 * tau for tau in TAU]),
    "spaces": rows("date time airmass tau", "%F %T 2.0 {tau}"),
    "spaces, one name": rows("time airmass tau", "%F %T 2.0 {tau}"),
    "spaces in names": rows("Date Time    Optical depth    Airmass", "%F %I:%M %p  {tau}  2"),
    "remarks": rows("time tau notes", "%FT%T {tau}").replace("0.75", "0.75 thin streaks"),
    "Markdown": rows("| time | tau |\n|---|---|", "| %F %T | {tau} |"),
    "vertical": rows("time,Vertical optical depth,airmass", "%F %T,{half},2"),
    "vertical by a comment": rows("# tau is vertical\ntime,tau,air_mass", "%F %T,{half},2"),
    "vertical by a column": rows("time,tau,geometry,airmass", "%F %T,{half},vertical,2"),
    "vertical with angles": rows("time,tau_zenith,SZA (deg)", "%F %T,{half},60"),
    "both": rows("time,tau_vertical,tau_los,airmass", "%F %T,0.1,{tau},2"),
    "a wavelength": rows("time,tau_err,cloud_OD (532 nm)", "%F %T,0.1,{tau}"),
}

REFUSED = [
    ("--time-zone", rows("time_est,tau", ISO)),
    ("--time-zone", rows("time,tau\nlocal,-", ISO)),
    ("--time-zone", rows("Local Time,tau", "{excel:.9f},{tau}")),
    ("--time-zone", rows("# times in CET\ntime,tau", ISO)),
    ("--time-zone", rows("# Time zone: Hawaii\ntime,tau", ISO)),
    ("--time-zone", rows("# times are local, not UTC\ntime,tau", ISO)),
    ("--time-zone", rows("# UTC, and local time is UTC-5\ntime,tau", ISO)),
    ("--time-zone", rows("# saved 2026-03-03 09:00 UTC+2\ntime,tau", ISO)),
    ("--time-zone", rows("time,tau", ISO).replace("0.5\n", "0.5\n# from here UTC+1\n")),
    ("--time-zone", rows("time,zone,tau", "%F %T,PST,{tau}")),
    ("--time-zone", rows("# the clock is 5 h behind UTC\ntime,tau", ISO)),
    ("--time-zone", rows("# times in SGT\ntime,tau", ISO)),
    ("--time-zone", rows("Time (Eastern),tau", ISO)),
    ("--time-zone", rows("time,tau,comment", ISO + ",local time")),
    ("says 'min'", rows("time,utc_offset_min,tau", "%F %T,-300,{tau}")),
    ("--epoch", rows("# seconds since 1 Jan 2000\ntime,tau", "{unix},{tau}")),
    ("--epoch", rows("# GPS seconds\ntime,tau", "{unix},{tau}")),
    ("plain values", rows("# tau in magnitudes\ntime,tau", ISO)),
    ("only other rows have a zone", rows("time,tau", ISO).replace(":31:00", ":31:00+02:00")),
    ("says 'gps'", rows("time (GPS),tau", ISO)),
    ("says 'bjd'", rows("BJD,tau", "24{excel:.6f},{tau}")),
    ("says 'martian'", rows("time,tau\nMartian,1", ISO)),
    ("--date-order", rows("time,tau", "%y/%m/%d %T,{tau}")),
    ("has no unit", rows("date,time,tau", "%F,{h},{tau}")),
    ("--epoch", rows("time (s),tau", "{s},{tau}")),
    ("its date stays", rows("date,time,tau", "2026-03-02,%T,{tau}", 1.48)),
    ("column of the airmass", rows("time,tau_vertical", ISO)),
    ("says 'aerosol'", rows("time,tau_aerosol", ISO)),
    ("says 'x100'", rows("time,tau (x100)", ISO)),
    ("says 'log'", rows("time,log_tau", ISO)),
    ("says 'percent'", rows("time,tau,unit", ISO + ",%%")),
    ("plain values", rows("# tau is multiplied by 10\ntime,tau", ISO)),
    ("may or may not be", rows("# tau is not vertical\ntime,tau,airmass", ISO + ",2")),
    ("line 3: 2 cells for 3", rows("time tau airmass", "%FT%T {tau} 2").replace("0.75", "")),
    ("line 3: 3 cells for 4", rows("date time tau airmass", "%F %T {tau} 2").replace("0.75", "")),
    ("line 3: 2 cells for 3", rows("time,tau,airmass", ISO + ",2").replace("0.75,", "")),
    ("line 3: 4 cells for 3", rows("time,tau,flag", ISO + ",").replace("0.75", "0,75")),
    ("line 2: 3 cells for 2", rows("time,tau", "%F %T,7,{tau}")),
    ("line 5: 'tau'|line 5: 'time'", rows("time,tau", ISO) + rows("tau,time", "{tau},%F %T", 1)),
    ("line 4: 'later'", rows("time,tau", ISO).replace("2026-03-02 22:32:00", "later")),
]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def save(text, encoding="utf-8"):
        path.write_text(text, encoding=encoding)
        return path

    return save


def assert_right(table):
    assert table.unix_time_s - START.timestamp() == pytest.approx([0, 60, 120], abs=0.002)
    assert table.tau == pytest.approx(TAU)


@pytest.mark.parametrize("form", HONOURED)
def test_what_a_table_says_is_honoured(saved, form):
    assert_right(read_tau_table(saved(HONOURED[form])))


@pytest.mark.parametrize(("cause", "text"), REFUSED, ids=range(len(REFUSED)))
def test_what_cannot_be_honoured_is_refused(saved, cause, text):
    with pytest.raises(BadInput, match=cause):
        read_tau_table(saved(text))


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        (rows("Time (LST),tau", ISO, -5), Stated(time_zone="-5")),
        (rows("time,tz,tau", "%F %T,CET,{tau}", 1), Stated(time_zone="Europe/Oslo")),
        (rows("# local, UTC-4\ntime,tau", ISO, -5), Stated(time_zone="UTC-05:00")),
        (rows("time,tau", "%y/%m/%d %T,{tau}"), Stated(date_order="ymd")),
        (rows("time,tau", "%T,{tau}"), Stated(epoch="2026-03-02")),
        (rows("time,tau,airmass", "%F %T,{half},2"), Stated(geometry="vertical")),
        (rows("time,tau,tau_b", "%F %T,9,{tau}"), Stated(column="tau_b")),
    ],
)
def test_flags_state_what_a_table_does_not(saved, text, stated):
    assert_right(read_tau_table(saved(text), stated))


@pytest.mark.parametrize(
    ("header", "stated"),
    [
        ("time_utc,tau", Stated(time_zone="+1")),
        ("time (dd/mm/yyyy),tau", Stated(date_order="mdy")),
        ("time,tau_slant", Stated(geometry="vertical")),
    ],
)
def test_a_flag_may_not_contradict_a_header(saved, header, stated):
    with pytest.raises(BadInput, match=r"both|but a flag"):
        read_tau_table(saved(rows(header, ISO)), stated)


def test_the_hour_that_comes_twice_is_told_by_the_order_of_the_rows(saved):
    clocks = ["00:40", "01:10", "01:40", "01:10", "01:40", "02:10"]
    text = "time (America/New_York),tau\n" + "".join(f"2026-11-01 {at},1\n" for at in clocks)
    assert set(np.diff(read_tau_table(saved(text)).unix_time_s)) == {1800}
    with pytest.raises(BadInput, match="come twice"):
        read_tau_table(saved("time (America/New_York),tau\n2026-11-01 01:30,1"))


@pytest.mark.parametrize(
    ("comment", "fill"),
    [
        *(("", fill) for fill in ("-1", "-9.99", "-99", "99.9", "999", "9.96921e36", "-7999")),
        ("# missing value: 0\n", "0.0"),
        ("# _FillValue = 50\n", "50"),
        ("# -0.1 means no data\n", "-0.1"),
    ],
)
def test_a_fill_value_is_a_gap_and_is_named(saved, comment, fill):
    table = read_tau_table(
        saved(comment + rows("time,tau", ISO, tau=[0.5, -0.02, 7]).replace(",7", f",{fill}"))
    )
    np.testing.assert_array_equal(table.tau, [0.5, -0.02, np.nan])
    assert f"gaps for {float(fill):g}" in table.table.understood


@given(
    st.datetimes(datetime(1995, 1, 1), datetime(2045, 1, 1)),  # noqa: DTZ001
    st.integers(-48, 56),
    st.sampled_from(["%d/%m/%y", "%m-%d-%Y", "%y.%m.%d", "%Y%m%d", "%d%m%y"]),
    st.sampled_from([",", ";", "\t", " "]),
)
def test_any_moment_in_any_stated_zone_and_order(saved, clock, quarters, form, delimiter):
    clock = clock.replace(microsecond=0, tzinfo=timezone(timedelta(minutes=15 * quarters)))
    shown = form.replace("%d", "dd").replace("%m", "mm").replace("%y", "yy").replace("%Y", "yyyy")
    header = [f"Date ({shown})", f"Time ({clock.tzname()})", "tau"]
    text = "\n".join(map(delimiter.join, [header, [f"{clock:{form}}", f"{clock:%T}", "1.5"]]))
    assert read_tau_table(saved(text)).unix_time_s.tolist() == [clock.timestamp()]


@given(st.integers(0, 4), st.integers(0, 3), st.sampled_from([",", ";", "\t", " "]))
def test_a_row_that_lost_a_cell_is_never_shifted(saved, row, column, delimiter):
    cells = [[str(10 * n), "7", "0.5", "2"] for n in range(5)]
    del cells[row][column]
    text = "\n".join(map(delimiter.join, [["seconds", "record", "tau", "airmass"], *cells]))
    with pytest.raises(BadInput, match=f"line {row + 2}: 3 cells for 4 columns"):
        read_sky_table(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "Azimuth (0=N, 90=E);Min. elevation (°)\n0;10\n90;30",
        "# angles in radians\n0 0.174533\n1.570796 0.523599",
        "az,alt\nrad,deg\n0,10\n1.570796,30",
        "az,alt,unit\n0,0.174533,rad\n1.570796,0.523599,rad",
        "azimuth,zenith_angle\n0,80\n90,60",
        "# az alt\n# trees to the south\n0 10\n90 30",
    ],
)
def test_a_horizon_s_units_are_honoured(saved, text):
    np.testing.assert_allclose(read_horizon(saved(text)), [[0, 90], [10, 30]], atol=1e-3)


@pytest.mark.parametrize(
    "header",
    [
        "# azimuth is measured from the south\n",
        "# 0 = South, 90 = West\naz,alt\n",
        "az (counter-clockwise),alt\n",
        "az (0=N 90=W),alt\n",
        "azimuth (gon),alt\n",
        "azimuth,height (m)\n",
        "azimuth_magnetic,alt\n",
    ],
)
def test_a_horizon_in_other_terms_is_refused(saved, header):
    with pytest.raises(BadInput, match=r"not understood|from true north"):
        read_horizon(saved(header + "0,10\n90,30\n180,5"))


def test_a_horizon_that_looks_like_radians_must_say_so(saved):
    with pytest.raises(BadInput, match="may be in radians"):
        read_horizon(saved("0 0.2\n2 0.4\n4 0.1\n6 0.2"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_script_has_the_decoder_of_every_other_text(saved, encoding):
    script = read_script(saved("[[Fault]]\r\nKind = “Rain”\r\nat_s = 1,5", encoding))
    assert script == {"fault": [{"kind": "rain", "at_s": 1.5}]}
    with pytest.raises(ValueError, match="nested too deeply"):
        read_script(saved("x = " + "[" * 5000, encoding))
