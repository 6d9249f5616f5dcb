"""`simulate`, `run` and `status`, as a user meets them."""

import json
import os
import socket
from datetime import UTC, datetime

import pytest
import typer
from PIL import Image

from aureole_daemon.cli import main
from aureole_daemon.cli.app import build_app
from aureole_daemon.cli.simulation.scenario import tonight_somewhere
from aureole_daemon.storage.folder import claim_data_folder
from aureole_daemon.storage.night_rows import night_row
from aureole_db import Store
from aureole_db.models import Night, StoredFrame, StoredRetrieval, TauSample
from tests.support import programs
from tests.support.stores import frame, night, retrieval, rows, sample

MINIMAL = """
[site]
latitude_deg = 42.48
longitude_deg = -71.47
[aureole_camera]
device = "indi://127.0.0.1:{port}/QSI CCD"
[tau_camera]
device = "alpaca://127.0.0.1:{port}/camera/1"
[mount]
device = "indi://127.0.0.1:{port}/EQMod Mount"
"""


@pytest.fixture
def aureole(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("AUREOLE_DEBUG", raising=False)

    def run(line, code=0):
        assert main(line.split()) == code, capsys.readouterr().err
        printed = capsys.readouterr()
        if code:
            assert (printed.out, printed.err.count("\n")) == ("", 1)
        return printed.err if code else printed.out

    return run


@pytest.fixture
def port():
    """Taken, and never answered."""
    with socket.create_server(("127.0.0.1", 0)) as taken:
        yield taken.getsockname()[1]


def contents(folder):
    with Store.open(folder, create=False) as store:
        return (
            [(row.time, row.flux) for row in rows(store, TauSample)],
            [row.sha256 for row in rows(store, StoredFrame)],
            [row.result for row in rows(store, StoredRetrieval)],
        )


def test_the_same_seed_gives_the_same_night_and_another_does_not(aureole, tmp_path):
    first, again, other = (
        json.loads(aureole(f"simulate --hours 0.06 --seed {seed} --data {folder} --json"))
        for seed, folder in ((5, "a"), (5, "b"), (6, "c"))
    )
    assert first == again != other
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert first["retrievals"] == first["frames_accepted"] >= 2
    assert first["tau_samples"] > 150


def test_a_simulation_writes_its_summary_figure_and_truth_and_a_second_follows_it(
    aureole, tmp_path
):
    assert "median error" in aureole("simulate --hours 0.05 --data d")
    with Image.open(tmp_path / "d/summary.png") as picture:
        assert picture.width > 1000
    assert len((tmp_path / "d/truth.csv").read_text().splitlines()) > 1
    (tmp_path / "sky.csv").write_text("seconds,tau\n0,0.7\n600,0.7\n")
    aureole("simulate --hours 0.05 --data d --sky sky.csv --json")
    with Store.open(tmp_path / "d") as store:
        assert [row.id for row in rows(store, Night)] == ["2011-12-16", "2011-12-17"]
        assert rows(store, StoredRetrieval)[-1].tau == pytest.approx(0.7, abs=0.15)
    status = json.loads(aureole("status --data d --json"))
    assert (status["daemon"], status["tonight"]["night"]) == (False, "2011-12-17")
    assert "No daemon is running" in aureole("status --data d")


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("simulate --hours -1", "--hours"),
        ("simulate --hours nan", "--hours"),
        ("simulate --hours 1 --nights 1", "not both"),
        ("simulate --sky fog", "cirrus"),
        ("simulate --seed x", "--seed"),
        ("run", "--config"),
        ("run --config absent.toml", "absent.toml"),
        ("status --data absent", "absent"),
        ("observe", "observe"),
    ],
)
def test_bad_arguments_get_one_line(aureole, tmp_path, line, named):
    assert named in aureole(line, code=2)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        ("latitude_deg", "lattitude_deg", "did you mean latitude_deg"),
        ("42.48", "142.48", "site.latitude_deg"),
        ("[mount]", "[mount", "line 9"),
        ("alpaca://", "http://", "tau_camera.device"),
        ("[mount]", '[retrieval]\nhabit = "cube"\n[mount]', "column"),
        ("[mount]", '[targets]\nonly = ["Capela"]\n[mount]', "Capela"),
        ("[mount]", '[safety]\nhorizon_file = "trees.csv"\n[mount]', "trees.csv"),
    ],
)
def test_a_bad_configuration_gets_one_line(aureole, tmp_path, port, right, wrong, named):
    (tmp_path / "a.toml").write_text(MINIMAL.format(port=port).replace(right, wrong))
    assert named in aureole("run --config a.toml --port 0", code=2)


def test_the_list_of_commands_gives_each_in_a_sentence_or_two(aureole):
    commands = typer.main.get_command(build_app()).commands
    assert all(name in aureole("--help") for name in commands)
    assert max(len(command.short_help) for command in commands.values()) < 130


def test_a_simulated_run_keeps_its_folders_site_while_it_is_dark_there(tmp_path):
    def site_at(hour, minute):
        now = datetime(2026, 12, 21, hour, minute, tzinfo=UTC)
        return tonight_somewhere(tmp_path, now).config().site

    first = site_at(10, 0)
    assert site_at(10, 4) != first  # across the date line, and so in another night
    with Store.open(tmp_path) as store:
        store.add(night_row("2026-12-20", first, simulated=True))
    assert site_at(10, 4) == site_at(17, 0) == first
    assert site_at(20, 0).longitude_deg == 30


def test_status_counts_one_in_the_singular(aureole, tmp_path):
    with Store.open(tmp_path / "d") as store:
        store.add(night(), sample(0), frame(0, accepted=True))
        store.add(retrieval(1))
    assert "1 τ sample, 1 of 1 exposure accepted, 1 retrieval\n" in aureole("status --data d")


def test_a_port_in_use(aureole, port):
    assert str(port) in aureole(f"run --simulate --data d --port {port}", code=2)


def test_an_unwritable_data_folder(aureole, tmp_path):
    (tmp_path / "locked").mkdir(mode=0o500)
    # Permissions do not stop root, but nobody can make a folder in /proc.
    folder = "/proc/aureole" if os.geteuid() == 0 else "locked"
    assert folder in aureole(f"simulate --data {folder}", code=2)


def test_a_second_daemon_is_turned_away(aureole, tmp_path):
    with claim_data_folder(tmp_path / "d"):
        for line in ("run --simulate --port 0", "simulate"):
            assert "already running" in aureole(f"{line} --data d", code=2)


def test_simulated_nights_never_join_real_ones(aureole, tmp_path):
    real = night()
    real.simulated = False
    with Store.open(tmp_path / "d") as store:
        store.add(real)
    assert "real nights" in aureole("simulate --data d", code=2)
    assert contents(tmp_path / "d") == ([], [], [])


def test_a_longer_simulation_fits_in_a_worker_and_retrieves_every_accepted_frame(tmp_path):
    done = programs.aureole("simulate", "--hours", 0.5, "--seed", 3, "--data", tmp_path, "--json")
    assert "Traceback" not in done.stderr
    counts = json.loads(done.stdout)
    assert counts["retrievals"] == counts["frames_accepted"] > 30
    assert counts["stacks"] > 0
    assert counts["median_diameter_error"] < 0.1
