"""The tables as CSV, streamed, with no cell that a spreadsheet would take for a formula."""

import csv
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from aureole_daemon.products.atomic import atomic_path
from aureole_daemon.storage.queries.exports import current_retrievals, table_rows
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import Event, StoredFrame, StoredRetrieval, TauSample

TAU_FILE = "tau.csv"

# A spreadsheet set to another delimiter starts a new cell after these, quotes or not.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")
_BIN_COLUMNS = ("tau", "tau_low", "tau_high", "number_per_m2", "shape", "shape_low", "shape_high")


def export_csv(store: Store, span: Span, folder: Path) -> list[Path]:
    tables = {
        "frames.csv": table_rows(store, StoredFrame, span),
        "retrievals.csv": table_rows(store, StoredRetrieval, span),
        "size_distributions.csv": _distributions(store, span),
        "events.csv": table_rows(store, Event, span),
    }
    written = [export_tau(store, span, folder)]
    written += [write_csv(folder / name, rows) for name, rows in tables.items()]
    return [path for path in written if path]


def export_tau(store: Store, span: Span, folder: Path) -> Path | None:
    return write_csv(folder / TAU_FILE, table_rows(store, TauSample, span))


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> Path | None:
    """Write the rows, of which the first is the header. With no other, nothing is written."""
    rest = iter(rows)
    first = list(itertools.islice(rest, 2))
    if len(first) < 2:
        return None
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(map(_cell, row) for row in itertools.chain(first, rest))
    return path


def _cell(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, dict):
        value = json.dumps(value, ensure_ascii=False) if value else ""
    if isinstance(value, list):
        value = " ".join(map(str, value))
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def _distributions(store: Store, span: Span) -> Iterator[Sequence[Any]]:
    edges = "diameter_min_um", "diameter_max_um"
    yield ["retrieval_id", "time", "kind", *edges, *_BIN_COLUMNS, "simulated"]
    for row, simulated in current_retrievals(store, span):
        if sizes := row.result.get("psd"):
            for i, edges_um in enumerate(itertools.pairwise(sizes["edges_um"])):
                values = [sizes[name][i] if sizes.get(name) else None for name in _BIN_COLUMNS]
                yield [row.id, row.time, row.kind, *edges_um, *values, simulated]
