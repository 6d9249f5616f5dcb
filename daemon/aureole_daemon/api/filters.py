"""How the lists read their filters: in any letter case, any of several, and never in vain."""

import difflib
import re
from collections.abc import Awaitable, Callable, Collection
from datetime import UTC, date, datetime, time
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.routing import APIRoute
from pydantic import BeforeValidator

from aureole_daemon.core.errors import BadInput
from aureole_daemon.storage.queries.names import NameColumn, stored_names
from aureole_daemon.storage.span import read_moment
from aureole_db import Store
from aureole_drivers.catalogue import find_source

T = TypeVar("T")

_CHOICES_LISTED = 40


def _moment(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    # The + of a time zone, typed into a URL, arrives as a space.
    text = re.sub(r"([:Tt][\d.]+) (\d\d(:?\d\d)?)$", r"\1+\2", given)
    try:
        moment = read_moment(text)
    except BadInput:
        raise ValueError("should be a valid datetime or date, such as 2026-12-22T01:30") from None
    if not 1800 <= moment.year <= 9000:
        raise ValueError("the year must be from 1800 to 9000")
    return moment


def _as_time(given: Any) -> Any:
    moment = _moment(given)
    return datetime.combine(moment, time(), UTC) if type(moment) is date else moment


def _lower(given: Any) -> Any:
    return given.strip().lower() if isinstance(given, str) else given


Time = Annotated[datetime, BeforeValidator(_as_time)]
NightId = Annotated[date, BeforeValidator(_moment)]
AnyCase = Annotated[T, BeforeValidator(_lower)]


class _AnyCaseRoute(APIRoute):
    """Takes the names of its parameters in any letter case."""

    def get_route_handler(self) -> Callable[[Request], Any]:
        handle: Callable[[Request], Awaitable[Response]] = super().get_route_handler()

        async def handle_in_lower_case(request: Request) -> Response:
            query = re.sub(
                rb"(^|&)[^=&]*", lambda name: name[0].lower(), request.scope["query_string"]
            )
            return await handle(Request({**request.scope, "query_string": query}, request.receive))

        return handle_in_lower_case


def data_router() -> APIRouter:
    return APIRouter(tags=["data"], route_class=_AnyCaseRoute)


def targets_named(store: Store, column: NameColumn, given: list[str] | None) -> list[str] | None:
    """Their spellings in that column. A name must be in the catalogue or in the stored data."""
    if not given:
        return None
    stored, now = stored_names(store, column), datetime.now(UTC)
    if strange := [n for n in given if not (_spellings([n], stored) or find_source(n, now))]:
        known = {*stored, *stored_names(store, "tau.target"), *stored_names(store, "frame.target")}
        _refuse_unknown("target", strange, known, "is in neither the catalogue nor the data")
    return _spellings(given, stored)


def words_named(
    store: Store, column: NameColumn, given: list[str] | None, usual: Collection[str]
) -> list[str] | None:
    """Their spellings in that column. A word must be among the `usual` or in the stored data."""
    if not given:
        return None
    if all(_spellings([word], usual) for word in given):
        return _spellings(given, usual)
    known = {*usual, *stored_names(store, column)}
    choices = ", ".join(sorted(known)[:_CHOICES_LISTED])
    _refuse_unknown(column.partition(".")[2], given, known, f"is none of {choices}")
    return _spellings(given, known)


def _folded(name: str) -> str:
    return " ".join(name.split()).casefold()


def _spellings(given: Collection[str], known: Collection[str]) -> list[str]:
    wanted = set(map(_folded, given))
    return [name for name in known if _folded(name) in wanted]


def _refuse_unknown(parameter: str, given: list[str], known: Collection[str], problem: str) -> None:
    for name in given:
        if not _spellings([name], known):
            close = difflib.get_close_matches(name, known, n=1)
            hint = f" (did you mean {close[0]!r}?)" if close else ""
            raise HTTPException(422, f"{parameter}: {name!r} {problem}{hint}")
