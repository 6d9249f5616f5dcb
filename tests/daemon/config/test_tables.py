from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.config.inputs import read_horizon, read_sky_table, read_tau_table, read_text
from aureole_daemon.core.errors import BadInput

CLEAN = "time,tau\n2026-12-21T23:59:58,0.5\n2026-12-21T23:59:59,1.25\n2026-12-22T00:00:00,1.375\n"
START_S = datetime(2026, 12, 21, 23, 59, 58, tzinfo=UTC).timestamp()


def with_times(header, *times, delimiter=","):
    rows = [delimiter.join(row) for row in zip(times, ("0.5", "1.25", "1.375"), strict=True)]
    return "\n".join([header, *rows])


def day_counts(first):
    return [f"{first + (86398 + second) / 86400:.9f}" for second in range(3)]


SAME_AS_CLEAN = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("tau", "τ").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Messung Zürich, Høng\n" + CLEAN).encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and commas": CLEAN.replace(",", ";").replace(".", ","),
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t").replace("T", " "),
    "spaces": "# " + CLEAN.replace(",", "   ").replace("T", " "),
    "quoted commas": CLEAN.replace(".", ".").replace("0.5", '"0,5"').replace("1.375", '"1,375"'),
    "titles": "Night log\nSite,42.48,-71.47\n,\n\n" + CLEAN + "\n,\nMean,1.04\nEnd\n",
    "notes on two lines": CLEAN.replace("tau", "tau,note").replace("0.5", '0.5,"a ""b""\n1,2"'),
    "padded text": CLEAN.replace("tau", "tau,note").replace("0.5", "0.5,thin\0\0"),
    "totals": CLEAN.replace("\n", ",1\n").replace("tau,1", "tau,n") + "Total,3.125,3",
    "aeronet": with_times(
        "Date(dd:mm:yyyy),Time(hh:mm:ss),tau",
        *("21:12:2026,23:59:58", "21:12:2026,23:59:59", "22:12:2026,00:00:00"),
    ),
    "units row": CLEAN.replace("tau\n", "Optical Depth\n(UTC),(1)\n"),
    "upper case": CLEAN.upper(),
    "no header": CLEAN.partition("\n")[2],
    "joined files": CLEAN + CLEAN,
    "reversed": "tau_sigma,tau,TimeUTC\n1,1.375,2026-12-22T00:00Z\n1,1.25,2026-12-21T23:59:59Z\n"
    "1,0.5,2026-12-21T23:59:58Z",
    "two columns for time": CLEAN.replace("time", "Date,Time")
    .replace("T2", ",2")
    .replace("T0", ",0"),
    "german": with_times(
        "Zeit;tau", "21.12.2026 23:59:58", "21.12.2026 23:59:59", "22.12.26 00:00", delimiter=";"
    ),
    "american": with_times(
        "time,tau", "12/21/2026 11:59:58 PM", "12/21/2026 11:59:59 PM", "12/22/2026 12:00 AM"
    ),
    "words": with_times(
        "time,tau", "21-Dec-2026 23:59:58", '"Dec 21, 2026 23:59:59"', "22 December 2026 00:00 UTC"
    ),
    "offsets": with_times(
        "time,tau", "2026-12-22T00:59:58+01:00", "2026-12-22 00:59:59 UTC+1", "20261222T000000Z"
    ),
    "julian": with_times("JD,tau", *day_counts(2461395.5)),
    "modified julian": with_times("time,tau", *day_counts(61395)),
    "excel": with_times("time,tau", *day_counts(46377)),
    "unix": with_times("time,tau", *(f"{START_S + second:.0f}" for second in range(3))),
}

REFUSED = {
    "day/month or month/day": with_times("time,tau", *(f"01/02/2026 01:00:0{s}" for s in "012")),
    "another order": with_times(
        "time,tau", "13/01/2026 01:00", "01/13/2026 01:01", "13/01/2026 01:02"
    ),
    "has no date": with_times("time,tau", "01:00:00", "01:00:01", "01:00:02"),
    "is no date": with_times("seconds,tau", "0", "1", "2"),
    "MJD or an Excel date": with_times("time,tau", *day_counts(52000)),
    "local time": CLEAN.replace("time", "Time (local)"),
    "zone CST": with_times("time,tau", *(f"2026-12-21 01:00:0{s} CST" for s in "012")),
    "seconds cut off": with_times("time,tau", *["2026-12-21 01:00"] * 3),
    "separate by semicolons": CLEAN.replace(".", ","),
    "line 2: 'thin' is not a number": CLEAN.replace("0.5", "thin"),
    "line 4: 'x'": CLEAN.replace("tau", 'tau,"a\nnote"').replace("1.25", "x"),
    "line 3: '-50' is no optical depth": CLEAN.replace("1.25", "-50"),
    "no column named tau; its columns are: time, flux": CLEAN.replace("tau", "flux"),
    "are alike": "time,tau 500,tau 870\n2026-12-21T01:00,1,2",
    "it is empty": "",
    "workbook": b"PK\x03\x04rest",
    "not a text file": bytes(range(256)),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_a_tau_table_reads_the_same_however_it_was_saved(saved, form):
    table = read_tau_table(saved(SAME_AS_CLEAN[form]))
    assert (table.unix_time_s - START_S).tolist() == [0, 1, 2]
    assert table.tau.tolist() == [0.5, 1.25, 1.375]


@pytest.mark.parametrize("cause", REFUSED)
def test_a_doubtful_table_is_refused_with_its_cause(saved, cause):
    with pytest.raises(BadInput, match=cause):
        read_tau_table(saved(REFUSED[cause]))


@pytest.mark.parametrize(("order", "month"), [("DD/MM", 2), ("mm/dd", 1)])
def test_the_header_may_give_the_order_of_day_and_month(saved, order, month):
    (time_s,) = read_tau_table(saved(f"Time ({order}/yyyy),tau\n01/02/2026 01:00,1")).unix_time_s
    assert datetime.fromtimestamp(time_s, UTC).month == month


@pytest.mark.parametrize("blank", ["", "NaN", "n/a", "-9999", "#N/A"])
def test_a_missing_tau_is_a_gap_and_not_a_number(saved, blank):
    table = read_tau_table(saved(CLEAN.replace("0.5", blank)))
    np.testing.assert_array_equal(table.tau, [np.nan, 1.25, 1.375])


@pytest.mark.parametrize(
    "text",
    [
        "seconds,tau\n100,0.5\n700,\n1300,2",
        "t;tau\n100;0,5\n1.300;2",
        'seconds,tau\n100,0.5\n"1,300",2',
        "Time (min),tau\n0,0.5\n20,2",
        "time,tau\n23:50:00,0.5\n00:10:00,2",
        "time,tau\n01/02/2026 01:00,0.5\n01/02/2026 01:20,2",
    ],
)
def test_a_sky_starts_at_zero_seconds(saved, text):
    seconds, tau = read_sky_table(saved(text))
    assert (seconds.tolist(), tau.tolist()) == ([0, 1200], [0.5, 2])


def test_a_comma_that_nothing_explains_is_refused(saved):
    with pytest.raises(BadInput, match="decimal comma or count thousands"):
        read_sky_table(saved('seconds,tau\n0,1\n"1,300",2'))


@pytest.mark.parametrize(
    "text",
    [
        "# my garden\n0 10.5\n270 30",
        "Altitude (°);Azimuth (°)\n30;-90\n10,5;0",
        "az,alt\n0°,10°30′\n270°,30°",
    ],
)
def test_a_horizon_is_sorted_by_azimuth(saved, text):
    azimuth_deg, altitude_deg = read_horizon(saved(text))
    assert (azimuth_deg.tolist(), altitude_deg.tolist()) == ([0, 270], [10.5, 30])


@pytest.mark.parametrize("row", ["10,", ",10", "#DIV/0!,10", "10,180", "400,10"])
def test_no_row_of_a_horizon_is_dropped_silently(saved, row):
    with pytest.raises(BadInput, match="line 2"):
        read_horizon(saved(f"az,alt\n{row}\n90,10\n180,10\n270,10"))


def test_a_file_past_the_limit_is_refused(saved):
    with pytest.raises(BadInput, match="larger than the limit of 1 MiB"):
        read_text(saved(b"1" * (2**20 + 1)), limit_bytes=2**20)


@given(
    st.lists(st.floats(0, 50).map(lambda tau: round(tau, 4)), min_size=2, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_any_values_survive_any_dialect(saved, values, dialect, encoding):
    delimiter, mark = dialect
    rows = [f"{s}{delimiter}{tau:.4f}".replace(".", mark) for s, tau in enumerate(values)]
    text = "\r\n".join([f"seconds{delimiter}tau", *rows])
    assert read_sky_table(saved(text.encode(encoding)))[1].tolist() == values


@given(st.lists(st.sampled_from([*'\n\n,,;" \t#-.:1', "12", "tau", "time", "2026-12-21T01:00"])))
def test_any_text_gives_a_table_or_one_line(saved, pieces):
    for read in (read_tau_table, read_sky_table, read_horizon):
        try:
            assert read(saved("".join(pieces))) is not None
        except BadInput as error:
            assert "table.csv" in str(error)
