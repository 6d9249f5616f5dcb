"""Batches that wait on the disk for the database: a zip file each, of JSON and FITS."""

import io
import json
import zipfile
from collections import deque
from datetime import datetime
from pathlib import Path
from typing import Any

from aureole_db.batches import Batch, Record
from aureole_db.durable import PARTIAL_SUFFIX, make_folder, write_durably
from aureole_db.json_text import to_json
from aureole_db.models import Row, UtcDateTime

SPOOL_FOLDER = "spool"
REFUSED_FOLDER = "refused"


class DamagedBatch(Exception):
    """A spooled batch's file is not what was written."""


class Spool:
    """Keeps batches in files while the database cannot take them.

    First in, first out, across restarts. Used by one thread at a time.
    """

    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir / SPOOL_FOLDER
        self._refused = data_dir / REFUSED_FOLDER
        for half_written in self._folder.glob(f"*{PARTIAL_SUFFIX}"):
            half_written.unlink()
        self._files = deque(spooled_files(data_dir))

    def __len__(self) -> int:
        return len(self._files)

    def append(self, batch: Batch) -> None:
        place = int(self._files[-1].name.partition("-")[0]) + 1 if self._files else 0
        path = self._folder / f"{place:010d}-{_file_name(batch)}"
        _write(path, batch)
        self._files.append(path)

    def oldest(self) -> Batch:
        return read_batch(self._files[0])

    def remove_oldest(self) -> None:
        """Delete the oldest batch, once it is stored.

        Needs no sync: a file that comes back after a power cut is known to be stored.
        """
        self._files[0].unlink(missing_ok=True)
        self._files.popleft()

    def set_oldest_aside(self) -> None:
        if self._files[0].exists():
            self._refused.mkdir(exist_ok=True)
            self._files[0].replace(self._refused / self._files[0].name)
        self._files.popleft()

    def keep_refused(self, batch: Batch) -> None:
        _write(self._refused / _file_name(batch), batch)


def spooled_files(data_dir: Path) -> list[Path]:
    return sorted((data_dir / SPOOL_FOLDER).glob("[0-9]" * 10 + "-*.zip"))


def read_batch(path: Path) -> Batch:
    try:
        with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
            document = json.loads(archive.read("rows.json"))
            records = [
                Record.of_values(
                    row["table"], _with_times(row), row["fits"] and archive.read(row["fits"])
                )
                for row in document["rows"]
            ]
        return Batch(document["writer"], document["number"], records)
    except PermissionError:
        raise
    except Exception as error:
        raise DamagedBatch(f"{path.name} is damaged: {error}") from error


def _file_name(batch: Batch) -> str:
    return f"{batch.writer}-{batch.number}.zip"


def _write(path: Path, batch: Batch) -> None:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        rows = []
        for place, record in enumerate(batch.records):
            name = f"{place}.fits.fz" if record.fits else None
            rows.append({"table": record.table, "values": record.values, "fits": name})
            if name and record.fits:
                archive.writestr(name, record.fits)
        document = {"writer": batch.writer, "number": batch.number, "rows": rows}
        archive.writestr("rows.json", to_json(document))
    make_folder(path.parent)
    write_durably(path, content.getvalue())


def _with_times(row: dict[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = row["values"]
    for column in Row.metadata.tables[row["table"]].columns:
        if isinstance(column.type, UtcDateTime) and values.get(column.name):
            values[column.name] = datetime.fromisoformat(values[column.name])
    return values
