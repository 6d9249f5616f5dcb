"""Joins the routes, and turns every failure into one line."""

import asyncio
import logging
from typing import Any

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from aureole_daemon import __version__
from aureole_daemon.api.backend import Backend
from aureole_daemon.api.guards import Guard, may_control, may_read
from aureole_daemon.api.items import Problem
from aureole_daemon.api.reports import Reports
from aureole_daemon.api.routes import (
    calibration,
    cameras,
    control,
    frames,
    logbook,
    monitoring,
    nights,
    now,
    retrievals,
    set_up,
    sky,
    stats,
    tau,
)
from aureole_daemon.api.statistics import StatisticsSource
from aureole_daemon.api.status import StatusSource
from aureole_daemon.api.web import add_pages
from aureole_daemon.storage.queries import DATABASE_ERRORS

_DESCRIPTION = """\
Ice crystal sizes from the aureoles of stars.

Lists answer `{"items": [...], "next": URL}`, newest first; follow `next` until it is null.
Times are UTC, units are in the names, and what is not known is null.
"""
_PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "The request cannot be served"},
    503: {"model": Problem, "description": "The database is not answering"},
}
_log = logging.getLogger("aureole.api")


def create_app(backend: Backend, max_streams: int) -> FastAPI:
    app = FastAPI(
        title="aureole",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        responses=_PROBLEMS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = backend
    app.state.status = StatusSource(backend)
    app.state.reports = Reports(backend)
    app.state.statistics = StatisticsSource(backend)
    app.state.stream_places = asyncio.Semaphore(max_streams)
    app.include_router(monitoring.router)
    for part in now, sky, tau, frames, retrievals, nights, stats, logbook, calibration, cameras:
        app.include_router(part.router, prefix="/api/v1", dependencies=[Depends(may_read)])
    app.include_router(set_up.reading, prefix="/api/v1", dependencies=[Depends(may_read)])
    for router in control.router, set_up.requests:
        app.include_router(router, prefix="/api/v1", dependencies=[Depends(may_control)])
    add_pages(app)
    app.add_exception_handler(RequestValidationError, _bad_request)
    for error in DATABASE_ERRORS:
        app.add_exception_handler(error, _database_failed)
    app.add_middleware(Guard, access=backend.access)
    return app


async def _bad_request(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, RequestValidationError)
    return JSONResponse({"detail": "; ".join(map(_describe, error.errors()[:3]))}, 422)


def _describe(problem: dict[str, Any]) -> str:
    where = problem["loc"]
    name = str(where[1] if len(where) > 1 and isinstance(where[1], str) else where[0])
    name = " ".join(name.encode(errors="replace").decode().split())
    if problem["type"] == "extra_forbidden":
        return f"unknown parameter {name}; /docs lists those there are"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return f"{name}: {message}"


async def _database_failed(request: Request, error: Exception) -> JSONResponse:
    _log.warning("Cannot read the database: %s", str(error).partition("\n")[0])
    return JSONResponse({"detail": "the database is not answering; the log says why"}, 503)
