"""Events, calibrations and the readings of supporting instruments."""

from typing import Annotated, Literal

from fastapi import Query, Request
from pydantic import Field

from aureole_daemon.api.backend import BackendArg
from aureole_daemon.api.filters import AnyCase, data_router, words_named
from aureole_daemon.api.items import CalibrationItem, EventItem, Level, ReadingItem
from aureole_daemon.api.paging import ListQuery, Name, NightQuery, Page, read_page
from aureole_daemon.calibration import entries
from aureole_daemon.storage.queries.calibrations import IMPORTED_PSF
from aureole_daemon.storage.queries.pages import calibrations_page, events_page, readings_page

router = data_router()

# A kind that is not here is taken too, once it is in the store.
EVENT_KINDS = (
    "alarm", "alerts", "all_clear", "calibration", "camera", "clock", "control", "cooler", "crash",
    "device", "dew_heaters", "drift", "flats", "flip", "focus", "instrument", "limit", "motion",
    "mqtt", "park", "pointing", "products", "report", "retention", "retrieval", "search", "start",
    "state", "target", "weather", "no_star", "rehearsal", "reload", "scale", "set_up",
)  # fmt: skip
_CALIBRATION_KINDS = (*entries.KINDS, IMPORTED_PSF, "visit", "focus", "pointing")


class EventQuery(NightQuery):
    """The filters of the list of events."""

    level: list[AnyCase[Level]] | None = None
    kind: list[Name] | None = Field(None, description="Such as `state`, `alarm` or `control`.")


class CalibrationQuery(ListQuery):
    """The filters of the list of calibrations."""

    kind: list[Name] | None = None


class ReadingQuery(NightQuery):
    """The filters of the list of readings."""

    source: list[AnyCase[Literal["weather", "ceilometer", "metar", "allsky"]]] = Field(["weather"])


@router.get("/events", summary="What happened, and why")
async def list_events(
    query: Annotated[EventQuery, Query()], request: Request, backend: BackendArg
) -> Page[EventItem]:
    kind = await backend.read(words_named, "event.kind", query.kind, EVENT_KINDS)
    return await read_page(
        backend, request, query, EventItem, events_page, kind=kind, level=query.level
    )


@router.get("/calibrations", summary="Calibrations")
async def list_calibrations(
    query: Annotated[CalibrationQuery, Query()], request: Request, backend: BackendArg
) -> Page[CalibrationItem]:
    kind = await backend.read(words_named, "calibration.kind", query.kind, _CALIBRATION_KINDS)
    return await read_page(backend, request, query, CalibrationItem, calibrations_page, kind=kind)


@router.get("/readings", summary="Readings of the supporting instruments")
async def list_readings(
    query: Annotated[ReadingQuery, Query()], request: Request, backend: BackendArg
) -> Page[ReadingItem]:
    return await read_page(backend, request, query, ReadingItem, readings_page, source=query.source)
