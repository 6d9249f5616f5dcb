"""One exponential distribution, in the layouts that probes' programs write."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.config.inputs.profiles import read_profile_table
from aureole_daemon.config.inputs.sizes import holds_sizes, size_table_of
from aureole_daemon.config.inputs.stated import NOTHING, Stated
from aureole_daemon.config.inputs.table import read_table
from aureole_daemon.core.errors import BadInput

EDGES = np.geomspace(20, 1280, 13).round(4)
LOW, HIGH = EDGES[:-1], EDGES[1:]
MIDDLE, WIDTH = np.sqrt(LOW * HIGH).round(4), (HIGH - LOW).round(4)
COUNT = 1e4 * (np.exp(-LOW / 200) - np.exp(-HIGH / 200))
DENSITY, LOG_DENSITY = COUNT / WIDTH, COUNT / np.log10(HIGH / LOW)
TIMES = "2026-03-02T22:30:00", "2026-03-02T22:31:00"


def long(header, *columns):
    rows = [",".join(map(str, (t, *row))) for t in TIMES for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows])


def wide(names, values, title=""):
    rows = [",".join(map(str, (time, 7, *values))) for time in TIMES]
    return title + "\n".join([",".join(["time", "total_conc", *names]), *rows])


def listed(values):
    return ", ".join(map(str, values))


NUMBERED = [f"bin{n}" for n in range(1, 13)]
LAYOUTS = {
    "radius": long("time,r (mm),dN/dr", MIDDLE / 2000, DENSITY),
    "radius by a comment": long("# sizes are radii in microns\ntime,size,count", MIDDLE / 2, COUNT),
    "edges": long("time,bin,Dmin_um,Dmax_um,conc (#/L)", range(12), LOW, HIGH, COUNT),
    "edges of radii": long("time,r_lower_um,r_upper_um,dN/dlnr", LOW / 2, HIGH / 2, LOG_DENSITY),
    "widths": long("time,D_mid (um),dD (um),N(D)", (LOW + HIGH) / 2, WIDTH, DENSITY),
    "lower edge and width": long("time,bin_lower_mm,bin_width_um,n", LOW / 1000, WIDTH, COUNT),
    "logarithmic width": long("time,Dp_um,dlogDp,dN/dlogDp", MIDDLE, [0.150515] * 12, LOG_DENSITY),
    "density by its unit": long("time,diameter_um,concentration (m^-4)", MIDDLE, DENSITY),
    "density in a row of units": long("time,size,N\nUTC,µm,L-1 µm-1", MIDDLE, DENSITY),
    "density by a comment": long("# number is dN/dD\ntime,diameter_um,number", MIDDLE, DENSITY),
    "a column of units": long("time,diameter,unit,number", MIDDLE / 1000, ["mm"] * 12, COUNT),
    "wide": wide([f"N_{size}um" for size in MIDDLE], COUNT),
    "wide density": wide([f"dNdlogD_{size / 1000:.7f}mm" for size in MIDDLE], LOG_DENSITY),
    "wide ranges": wide([f"conc {a}-{b} µm" for a, b in zip(LOW, HIGH, strict=True)], COUNT),
    "wide, bare": wide(map(str, MIDDLE), DENSITY, "# dN/dD, diameters in um\n"),
    "wide, numbered": wide(NUMBERED, COUNT, f"# counts per bin\n# edges (um): {listed(EDGES)}\n"),
    "wide, middles": wide(NUMBERED, DENSITY, f"N(D)\nBin centres (um),{listed(MIDDLE)}\n"),
}


def read(folder, text, stated=NOTHING):
    (folder / "probe.csv").write_text(text, encoding="utf-8")
    table = read_table(folder / "probe.csv", stated)
    assert holds_sizes(table)
    return size_table_of(table)


def assert_right(sizes):
    np.testing.assert_allclose(sizes.bins_um, np.c_[LOW, HIGH], rtol=1e-4)
    shares = sizes.number / sizes.number.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(shares, [COUNT / COUNT.sum()] * 2, rtol=1e-4)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_bins_and_counts(tmp_path, layout):
    assert_right(read(tmp_path, LAYOUTS[layout]))


def test_flags_state_what_a_probe_s_table_does_not(tmp_path):
    stated = Stated(unit="mm", radius=True, amount="density")
    assert_right(read(tmp_path, wide(map(str, MIDDLE / 2000), DENSITY), stated))


@pytest.mark.parametrize(
    ("cause", "text"),
    [
        ("--size-unit", long("time,diameter,number", MIDDLE, COUNT)),
        ("--amount", long("time,diameter_um,psd", MIDDLE, COUNT)),
        ("--amount", wide([f"{size}um" for size in MIDDLE], COUNT)),
        ("says 'melted'", long("time,melted_diameter_um,number", MIDDLE, COUNT)),
        ("says 'cumulative'", long("time,diameter_um,number (cumulative)", MIDDLE, COUNT)),
        ("numbers of particles", wide([f"{size}um" for size in MIDDLE], COUNT, "dV/dlnr\n")),
        ("says 'above", long("time,diameter_um,N(>D)", MIDDLE, COUNT)),
        ("no column named number", long("time,diameter_um,mass", MIDDLE, COUNT)),
        ("have no sizes", wide(NUMBERED, COUNT)),
        ("second value", long("time,diameter_um,number", [*MIDDLE, MIDDLE[0]], [*COUNT, 1])),
        ("below zero", long("time,diameter_um,number", MIDDLE, -COUNT)),
    ],
)
def test_a_doubtful_probe_table_is_refused(tmp_path, cause, text):
    with pytest.raises(BadInput, match=cause):
        read(tmp_path, text)


def test_a_fill_value_is_an_unknown_bin_and_a_header_may_name_the_measure(tmp_path):
    sizes = read(tmp_path, long("time,Dmax (um),number", MIDDLE, [-99.9, *COUNT[1:]]))
    assert np.isnan(sizes.number[0]).tolist() == [True] + [False] * 11
    assert sizes.measure == "maximum dimension"


@given(st.sampled_from(list(LAYOUTS.values())), st.data())
def test_a_damaged_table_gives_sizes_or_one_line(tmp_path_factory, text, data):
    start = data.draw(st.integers(0, 150))
    piece = data.draw(st.sampled_from(["", ",", "\n", "#", "0", " ", "angle,radiance,"]))
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text[:start] + piece + text[start + data.draw(st.integers(0, 30)) :], "utf-8")
    for attempt in (
        lambda: size_table_of(read_table(path)),
        lambda: read_profile_table(path, NOTHING, None),
    ):
        try:
            assert attempt() is not None
        except BadInput as error:
            assert "\n" not in str(error)
