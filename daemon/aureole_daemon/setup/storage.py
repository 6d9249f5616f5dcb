"""Whether there is somewhere to put a night's data. Nothing is created or changed."""

import tempfile
from pathlib import Path

from aureole_daemon.config.storage import StorageConfig
from aureole_daemon.setup.findings import Findings
from aureole_daemon.storage.disk import free_bytes
from aureole_db import Store, StoreAway, StoreError, location


def check_disk(data_dir: Path, config: StorageConfig) -> Findings:
    data_dir = data_dir.absolute()
    existing = next(path for path in (data_dir, *data_dir.parents) if _exists(path))
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        advice = "Correct its owner or mode, or name another folder with --data."
        return Findings(problems=[f"Cannot write in {existing}: {error.strerror}. {advice}"])
    free_gb = free_bytes(existing) / 1e9
    found = Findings(facts=[f"{free_gb:,.1f} GB free for {data_dir}"])
    if free_gb < config.alarm_below_gb:
        found.problems.append(
            f"Less than alarm_below_gb = {config.alarm_below_gb:g} is free. Make room, or name a "
            "folder on another disk with --data."
        )
    return found


def check_database(data_dir: Path, config: StorageConfig, site_name: str) -> Findings:
    try:
        url = location.locate(data_dir, config.database_url)
        is_there = Store.examine(data_dir, config.database_url, site_name)
        password_from = Store.outside_password(data_dir, config.database_url)
    except StoreAway as error:
        advice = (
            "If the file is damaged, move it away and use `aureole restore`."
            if location.sqlite_file(url)
            else "Start its server, or correct database_url under [storage]."
        )
        return Findings(problems=[f"{str(error).rstrip('.')}. {advice}"])
    except (StoreError, OSError) as error:
        return Findings(problems=[str(error)])
    state = "answers" if is_there else "will be set up at first run"
    found = Findings(facts=[f"{location.describe(url)} {state}"])
    # The data folder is the home of the service's user.
    if password_from and password_from != str(data_dir.absolute() / ".pgpass"):
        found.warnings.append(
            f"The password came from {password_from}, which a service or cron may not see. Put it "
            "in database_url, or name its file there with passfile=FILE."
        )
    return found


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False
