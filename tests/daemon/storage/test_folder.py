import os
import subprocess
import sys

import pytest

from aureole_daemon.core.errors import BadInput
from aureole_daemon.storage.folder import claim_data_folder, daemon_is_running

_DAEMON_WITH_A_WORKER = """
import os, pathlib, sys
from aureole_daemon.storage.folder import claim_data_folder
with claim_data_folder(pathlib.Path(sys.argv[1])):
    if os.fork():
        print("claimed", flush=True)
    sys.stdin.read()
"""


def test_a_second_daemon_is_refused_until_the_first_dies_though_its_worker_lives(tmp_path):
    command = [sys.executable, "-c", _DAEMON_WITH_A_WORKER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"claimed\n"
        assert daemon_is_running(tmp_path)
        with pytest.raises(BadInput, match=f"process {first.pid}"), claim_data_folder(tmp_path):
            pass
        first.kill()
        first.wait()
        assert not daemon_is_running(tmp_path)
        with claim_data_folder(tmp_path):
            assert daemon_is_running(tmp_path)


def test_asking_within_the_daemon_does_not_drop_its_lock(tmp_path):
    folder = tmp_path / "new" / "data"
    with claim_data_folder(folder):
        assert daemon_is_running(folder)
        with pytest.raises(BadInput, match="already running"), claim_data_folder(folder):
            pass
        command = [sys.executable, "-c", _DAEMON_WITH_A_WORKER, folder]
        second = subprocess.run(command, input=b"", capture_output=True, check=False)
        assert b"already running" in second.stderr
    assert not daemon_is_running(folder)


@pytest.mark.parametrize("name", ["file", "file/below"])
def test_a_file_in_the_way_is_named_and_kept(tmp_path, name):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(BadInput, match="a file is in the way"), claim_data_folder(tmp_path / name):
        pass
    assert (tmp_path / "file").read_text() == "mine"


def test_an_unwritable_folder_is_named(tmp_path):
    tmp_path.chmod(0o555)
    user = os.geteuid()
    os.seteuid(user or 65534)  # root may write anywhere
    try:
        with pytest.raises(BadInput, match=r"cannot write.*denied"), claim_data_folder(tmp_path):
            pass
    finally:
        os.seteuid(user)
        tmp_path.chmod(0o755)
