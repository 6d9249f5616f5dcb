"""What `aureole stats` gives."""

from datetime import timedelta
from typing import Annotated, Literal

from fastapi import Query, Request

from aureole_daemon.api.filters import AnyCase, data_router
from aureole_daemon.api.paging import NightRange
from aureole_daemon.api.statistics import StatisticsSource
from aureole_daemon.products.statistics.model import Statistics
from aureole_daemon.storage.span import Span

router = data_router()


class StatsQuery(NightRange):
    """The nights to count, and the lowest quality level."""

    level: AnyCase[Literal["raw", "screened", "final"]] = "screened"


@router.get("/stats", summary="By month: how often there is cirrus, and what it is like")
async def get_stats(query: Annotated[StatsQuery, Query()], request: Request) -> Statistics:
    """A year takes as long as `aureole stats` does, and is then kept for some minutes."""
    first, before = query.limits()
    source: StatisticsSource = request.app.state.statistics
    return await source.statistics(Span(first, before and before - timedelta(days=1)), query.level)
