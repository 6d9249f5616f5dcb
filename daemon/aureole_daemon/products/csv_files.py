"""The tables as CSV, streamed, with no cell that a spreadsheet would take for a formula."""

import csv
import itertools
import json
import operator
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from aureole_daemon.calibration.history import History
from aureole_daemon.products import result_values
from aureole_daemon.products.atomic import atomic_path
from aureole_daemon.products.retrieval_stream import judge_retrievals, read_retrievals
from aureole_daemon.products.sky.record import SkyRecord
from aureole_daemon.products.tau_stream import tau_values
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
        "sky.csv": _minutes(store, span),
        "retrievals.csv": _retrievals(store, span),
        "size_distributions.csv": _distributions(store, span),
        "events.csv": table_rows(store, Event, span),
    }
    written = [export_tau(store, span, folder)]
    written += [write_csv(folder / name, rows) for name, rows in tables.items()]
    return [path for path in written if path]


def export_tau(store: Store, span: Span, folder: Path) -> Path | None:
    return write_csv(folder / TAU_FILE, _samples(store, span))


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


def _samples(store: Store, span: Span) -> Iterator[Sequence[Any]]:
    history, rows = History.load(store), table_rows(store, TauSample, span)
    yield [*next(rows), "quality_level"]
    for _, group in itertools.groupby(rows, operator.attrgetter("night")):
        night = list(group)
        levels = tau_values(history, night)[0]["quality_level"].tolist()
        yield from ([*row, level] for row, level in zip(night, levels, strict=True))


def _retrievals(store: Store, span: Span) -> Iterator[Sequence[Any]]:
    history, rows = History.load(store), table_rows(store, StoredRetrieval, span)
    added = *result_values.NAMES, "quality_level"
    yield [*next(rows), *added]
    for night, group in itertools.groupby(rows, operator.attrgetter("night")):
        more = _beyond_the_columns(store, history, Span.parse(night=night))
        # One that the daemon has replaced since this table was begun has only its columns.
        yield from ([*row, *more.get(row.id, [None] * len(added))] for row in group)


def _beyond_the_columns(store: Store, history: History, span: Span) -> dict[int, list[Any]]:
    """By retrieval, the values from its result and then its level."""
    more: dict[int, list[Any]] = {}
    for kind in "frame", "stack":
        rows, frames = read_retrievals(store, span, kind, result_values.values_of_result)
        levels = judge_retrievals(history, rows, frames)[1].tolist()
        more |= {r.id: [*r.result.values(), level] for r, level in zip(rows, levels, strict=True)}
    return more


def _minutes(store: Store, span: Span) -> Iterator[Sequence[Any]]:
    nights = SkyRecord(store).read(span)
    rows = (row | {"simulated": night.site.simulated} for night in nights for row in night.rows())
    for number, row in enumerate(rows):
        if not number:
            yield list(row)
        yield list(row.values())


def _distributions(store: Store, span: Span) -> Iterator[Sequence[Any]]:
    edges = "diameter_min_um", "diameter_max_um"
    yield ["retrieval_id", "time", "kind", *edges, *_BIN_COLUMNS, "simulated"]
    for row, simulated in current_retrievals(store, span):
        if sizes := row.result.get("psd"):
            for i, edges_um in enumerate(itertools.pairwise(sizes["edges_um"])):
                values = [sizes[name][i] if sizes.get(name) else None for name in _BIN_COLUMNS]
                yield [row.id, row.time, row.kind, *edges_um, *values, simulated]
