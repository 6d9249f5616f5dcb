"""Nights, and what each one yielded."""

from dataclasses import asdict
from typing import Annotated, Any

from fastapi import HTTPException, Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import Field

from aureole_daemon.api.backend import Backend, BackendArg
from aureole_daemon.api.filters import AnyCase, NightId, data_router
from aureole_daemon.api.items import Answer, NightName, example, file_of
from aureole_daemon.api.paging import MAX_PAGE, NightRange, Page, next_url
from aureole_daemon.api.reports import Reports
from aureole_daemon.storage.queries.counts import count_night
from aureole_daemon.storage.queries.details import night_columns
from aureole_daemon.storage.queries.pages import nights_page
from aureole_daemon.storage.queries.windows import Order
from aureole_daemon.telemetry.report import LOSSES, hours_of

router = data_router()

_PAGE = 50


class Counts(Answer):
    """A night's counts of aureole frames, and of the current retrievals of single frames."""

    frames_taken: int = example(412)
    frames_accepted: int = example(356)
    retrievals: int = example(356)
    ice_retrievals: int = example(340)
    mean_diameter_um: float | None = example(148.0)
    """The mean of `area_weighted_diameter_um` where the verdict is ice."""


class NightItem(Counts):
    """One night: its site, and how much it yielded."""

    id: NightName
    """The date on which it begins; a night runs from local mean noon to noon."""
    site_name: str = example("West Acton")
    latitude_deg: float = example(42.48)
    longitude_deg: float = example(-71.47)
    elevation_m: float = example(70.0)
    simulated: bool = example(False)
    software_version: str = example("0.1.0")


class Loss(Answer):
    """The dark hours of a night that one cause cost."""

    cause: str = example("unsteady")
    label: str = example("Cloud changing too fast")
    hours: float = example(1.4)


class NightDetail(NightItem):
    """One night, with how its dark hours were spent."""

    observed_h: float = example(3.6)
    lost: list[Loss]
    """The dark hours that were not observed, the greatest loss first."""


class NightsQuery(NightRange):
    """The filters and the page of the list of nights."""

    order: AnyCase[Order] = Field("desc", description="`desc` is newest first, `asc` oldest first.")
    limit: int = Field(_PAGE, ge=1, le=MAX_PAGE, description=f"A page is cut to {_PAGE} nights.")
    cursor: NightId | None = Field(None, description="Set by `next`.")


@router.get("/nights", summary="Nights, with their counts")
async def list_nights(
    query: Annotated[NightsQuery, Query()], request: Request, backend: BackendArg
) -> Page[NightItem]:
    # Counting costs time for each night, so a longer page is cut, and `next` leads on.
    limit, (since, until) = min(query.limit, _PAGE), query.limits()
    found = await backend.read(
        nights_page,
        NightItem.model_fields,
        since=since,
        until=until,
        cursor=query.cursor,
        order=query.order,
        limit=limit,
    )
    following = found[limit]["id"] if len(found) > limit else None
    items = [NightItem(**row) for row in found[:limit]]
    return Page[NightItem](items=items, next=next_url(request, following))


@router.get("/nights/{id}", summary="One night, and how its hours were spent")
async def get_night(id: NightId, backend: BackendArg) -> NightDetail:
    night = await _find_night(backend, str(id))
    counts = await backend.read(count_night, str(id))
    hours = await backend.off_loop(lambda: hours_of(backend.store, str(id)))
    lost = [Loss(cause=c, label=LOSSES.get(c, c), hours=h) for c, h in hours.lost_h.items()]
    return NightDetail(**night, **asdict(counts), observed_h=hours.observed_h, lost=lost)


@router.get(
    "/nights/{id}/report",
    summary="The night's report, as one self-contained page",
    response_class=Response,
    responses=file_of("text/html"),
)
async def get_night_report(id: NightId, request: Request, backend: BackendArg) -> Response:
    """It may be a minute old. Reports are made one at a time, so a request may wait its turn."""
    await _find_night(backend, str(id))
    reports: Reports = request.app.state.reports
    return HTMLResponse(await reports.page(str(id)))


async def _find_night(backend: Backend, night: str) -> dict[str, Any]:
    row = await backend.read(night_columns, night, NightItem.model_fields)
    if row is None:
        raise HTTPException(404, f"there is no night {night}")
    return row
