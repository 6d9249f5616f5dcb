import logging
import re
import time

import aureole_retrieval
from aureole_daemon.cli import main
from aureole_daemon.cli.simulation import figure
from aureole_daemon.cli.simulation.summary import require_no_crash
from aureole_retrieval.errors import InputError
from tests.support.in_process import run


def test_a_failed_park_is_in_the_summary_and_logged_in_simulated_time(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "faults.toml").write_text('[[fault]]\nkind = "failed_park"\nat_s = 30\n')
    assert main(["simulate", "--hours", "0.02", "--faults", "faults.toml", "--data", "d"]) == 0
    printed = capsys.readouterr()
    assert "failed to park and close" in printed.out
    [alarm] = [line for line in printed.out.splitlines() if line.startswith("alarm stands")]
    [logged] = [line for line in printed.err.splitlines() if " error " in line]
    assert logged.startswith("2011-12-16 2")
    assert logged.endswith(alarm.removeprefix("alarm stands").strip())
    before = time.time()
    assert logging.makeLogRecord({}).created > before - 86400  # the host's time again


def test_a_crashed_retrieval_is_in_the_summary_and_the_exit_code(tmp_path, monkeypatch):
    errors = [InputError("all saturated")]

    def fail(*_, **__):
        raise errors.pop() if errors else RuntimeError("no convergence")

    monkeypatch.setattr(aureole_retrieval, "retrieve", fail)
    monkeypatch.setattr(figure, "draw", lambda *_: None)
    ran = run("simulate", "--hours", 0.06, "--sky", "steady", "--data", tmp_path)
    crashed = int(re.search(r"of which (\d+) accepted", ran.out)[1]) - 1
    assert f"CRASHED        {crashed} × RuntimeError: no convergence\n" in ran.out
    assert "not retrieved  1 × InputError: all saturated\n" in ran.out
    assert ran.code == 1 and "crashed, most often with RuntimeError: no convergence" in ran.err


def test_no_refusal_of_an_unusable_frame_is_taken_for_a_crash():
    kinds = [InputError, *InputError.__subclasses__()]
    assert len(kinds) > 1
    require_no_crash({"failed_retrievals": {f"{kind.__name__}: why": 1 for kind in kinds}})
