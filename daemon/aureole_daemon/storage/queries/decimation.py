"""One τ sample from each step of time, at the cost of one index seek a step."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Integer, Select, cast, extract, func, literal, select
from sqlalchemy.orm import aliased

from aureole_daemon.storage.queries.windows import (
    Window,
    from_cursor,
    in_night,
    matching,
    ordered,
    within,
)
from aureole_db.models import TauSample


def decimated_ids(
    window: Window, target: Collection[str] | None, step_s: int, dialect: str
) -> Select[Any]:
    """A page's ids. From each sample the walk jumps to the first one past its step's edge.

    So gaps cost nothing, and a year costs no more than an hour. Steps count from 1970, which
    makes every page agree on their edges.
    """
    seed, here, there = aliased(TauSample), aliased(TauSample), aliased(TauSample)
    first = from_cursor(select(seed.id).where(*matching(seed, target=target)), seed, window)
    walk = select(first.limit(1).scalar_subquery().label("id"), literal(0).label("steps")).cte(
        "walk", recursive=True
    )
    start, end = window.start, window.end
    if window.order == "asc":
        ahead = within(there, _step_edge(here.time, step_s, 1, dialect), end)
    else:
        ahead = within(there, start, _step_edge(here.time, step_s, 0, dialect))
    wanted = matching(there, target=target) + in_night(there, window.night)
    candidates = select(there.id).where(*ahead, *wanted)
    following = ordered(candidates, there, window.order).limit(1).correlate(here).scalar_subquery()
    walk = walk.union_all(
        select(following, walk.c.steps + 1).where(here.id == walk.c.id, walk.c.steps < window.limit)
    )
    return select(walk.c.id)


def _step_edge(time: Any, step_s: int, steps_on: int, dialect: str) -> ColumnElement[datetime]:
    """The start of the step that holds `time`, or of one after it."""
    if dialect == "sqlite":
        # Without its fraction, which SQLite would round up into the next step.
        seconds = cast(func.strftime("%s", func.substr(time, 1, 19)), Integer)
        return func.datetime((seconds // step_s + steps_on) * step_s, "unixepoch")
    step = func.floor(extract("epoch", time) / step_s)
    return func.timezone("UTC", func.to_timestamp((step + steps_on) * step_s))
