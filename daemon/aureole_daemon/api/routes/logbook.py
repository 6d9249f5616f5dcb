"""Events, calibrations and the readings of supporting instruments."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from pydantic import Field

from aureole_daemon.api.backend import BackendArg
from aureole_daemon.api.items import CalibrationItem, EventItem, Level, ReadingItem
from aureole_daemon.api.paging import ListQuery, Name, NightQuery, Page, read_page
from aureole_daemon.storage.queries.pages import calibrations_page, events_page, readings_page

router = APIRouter(tags=["data"])


class EventQuery(NightQuery):
    """The filters of the list of events."""

    level: Level | None = None
    kind: Name | None = Field(None, description="Such as `state`, `alarm` or `control`.")


class CalibrationQuery(ListQuery):
    """The filters of the list of calibrations."""

    kind: Name | None = None


class ReadingQuery(NightQuery):
    """The filters of the list of readings."""

    source: Literal["weather", "ceilometer", "metar", "allsky"] = "weather"


@router.get("/events", summary="What happened, and why")
async def list_events(
    query: Annotated[EventQuery, Query()], request: Request, backend: BackendArg
) -> Page[EventItem]:
    return await read_page(
        backend, request, query, EventItem, events_page, kind=query.kind, level=query.level
    )


@router.get("/calibrations", summary="Calibrations")
async def list_calibrations(
    query: Annotated[CalibrationQuery, Query()], request: Request, backend: BackendArg
) -> Page[CalibrationItem]:
    return await read_page(
        backend, request, query, CalibrationItem, calibrations_page, kind=query.kind
    )


@router.get("/readings", summary="Readings of the supporting instruments")
async def list_readings(
    query: Annotated[ReadingQuery, Query()], request: Request, backend: BackendArg
) -> Page[ReadingItem]:
    return await read_page(backend, request, query, ReadingItem, readings_page, source=query.source)
