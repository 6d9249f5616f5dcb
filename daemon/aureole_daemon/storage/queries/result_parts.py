"""Picks a few values out of a stored result in the database, which spares Python reading it all."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import JSON, Label, func
from sqlalchemy.orm import Session

from aureole_db.models import StoredRetrieval

ResultPath = tuple[str | int, ...]


def result_parts(session: Session, paths: Sequence[ResultPath]) -> Label[Any]:
    """The column `parts`: a list with the value at each of two or more paths, or null."""
    result = StoredRetrieval.result
    if session.get_bind().dialect.name == "sqlite":
        parts = func.json_extract(result, *map(_in_sqlite, paths), type_=JSON)
    else:
        parts = func.json_build_array(*(result[path] for path in paths), type_=JSON)
    return parts.label("parts")


def _in_sqlite(path: ResultPath) -> str:
    return "$" + "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
