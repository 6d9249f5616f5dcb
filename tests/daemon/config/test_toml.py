import pytest

from aureole_daemon.config import load_config
from aureole_daemon.core.errors import BadInput

CLEAN = """
[site]
name = "Zürich"
latitude_deg = 42.48
longitude_deg = -71.47  # east positive
[aureole_camera]
device = "indi://localhost:7624/QSI CCD"
[tau_camera]
device = "alpaca://localhost:11111/camera/1"
[mount]
device = "indi://localhost:7624/EQMod Mount"
[targets]
planets = false
[retrieval]
method = "paper"
"""


@pytest.fixture
def load(tmp_path):
    def save_and_load(text, encoding="utf-8"):
        (tmp_path / "site.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "site.toml")

    return save_and_load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1250"])
def test_the_encoding_does_not_matter(load, encoding):
    assert load(CLEAN.replace("\n", "\r\n"), encoding) == load(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[site]", "[Site]"),
        ("latitude_deg", "Latitude-Deg"),
        ("42.48", '"42,48"'),
        ("42.48", "42,48"),
        ("42.48", '"42°28.8′N"'),
        ("42.48", "42° 28' 48\" N"),
        ("42.48", '"N 42 28 48"'),
        ("42.48", '"42d28m48s"'),
        ("-71.47", '"71°28.2\' W"'),
        ("-71.47", '"-71:28:12"'),
        ("-71.47", "−71.47"),
        ("false", "False"),
        ('"paper"', '"Paper"'),
        ('"Zürich"', "“Zürich”"),
        ("Zürich", "Zu\u0308rich"),
        ("[site]", "```toml\n[site]"),
        ("QSI CCD", "QSI\xa0CCD"),
    ],
)
def test_other_spellings_mean_the_same(load, clean, typed):
    expected, found = load(CLEAN), load(CLEAN.replace(clean, typed))
    assert found.site.model_dump() == pytest.approx(expected.site.model_dump())
    assert found.model_dump(exclude={"site"}) == expected.model_dump(exclude={"site"})


@pytest.mark.parametrize(
    ("clean", "typed", "cause"),
    [
        ("42.48", '"42°28′E"', "site.latitude_deg: .* the letter E, where N or S belongs"),
        ("42.48", '"42°68′"', "below 60"),
        ("-71.47", '"-71°28′W"', "both a minus sign and a letter"),
        ("[site]", '[site]\nelevation_m = "1,200"', "decimal comma or count thousands"),
        ("[site]", '[site]\nNAME = "Other"', "site.name is given twice"),
        ("latitude_deg", "lattitude_deg", "did you mean latitude_deg"),
        ("42.48", "142.48", "latitude_deg is 142.48"),
        ('"paper"', "paper", r"not valid TOML: .*line 15"),
    ],
)
def test_a_mistake_is_named(load, clean, typed, cause):
    with pytest.raises(BadInput, match=cause):
        load(CLEAN.replace(clean, typed))


def test_a_doubtful_letter_matters_in_a_value_but_not_in_a_comment(load):
    assert load("# Москва" + CLEAN.replace("Zürich", "Moscow"), "cp1251").site.name == "Moscow"
    with pytest.raises(BadInput, match=r"site\.name: .* save the file as UTF-8"):
        load(CLEAN.replace("Zürich", "Москва"), "cp1251")


def test_a_relative_path_starts_at_the_file(load, tmp_path):
    config = load(CLEAN + '[safety]\nhorizon_file = "masks/garden.csv"')
    assert config.safety.horizon_file == tmp_path / "masks" / "garden.csv"
