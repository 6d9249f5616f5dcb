"""For machines that watch, and for a client that wants to know what it may do."""

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import PlainTextResponse

from aureole_daemon.api.backend import BackendArg
from aureole_daemon.api.guards import has_token, may_read
from aureole_daemon.api.items import Answer, example
from aureole_daemon.telemetry.metrics import CONTENT_TYPE, render_metrics

router = APIRouter(tags=["now"])


class Health(Answer):
    """Whether every task of the daemon makes progress, and which do not."""

    ok: bool
    stalled: list[str] = example([])
    """Tasks that have stopped making progress."""


class Rights(Answer):
    """What the client that asks may do."""

    may_read: bool
    may_control: bool
    control_enabled: bool
    """There is a daemon, and it has a token."""


@router.get(
    "/healthz",
    summary="Whether every task is making progress; needs no token",
    responses={503: {"model": Health, "description": "A task has stalled"}},
)
async def get_health(response: Response, backend: BackendArg) -> Health:
    stalled = backend.daemon.progress.stalled() if backend.daemon else []
    response.status_code = 503 if stalled else 200
    return Health(ok=not stalled, stalled=stalled)


@router.get(
    "/metrics",
    summary="Prometheus metrics",
    dependencies=[Depends(may_read)],
    response_class=PlainTextResponse,
)
async def get_metrics(backend: BackendArg) -> Response:
    daemon = backend.daemon
    status, stalled = (daemon.status(), daemon.progress.stalled()) if daemon else (None, [])
    daytime_only = daemon.config.alerts.daytime_only if daemon else ()
    text = await backend.read(render_metrics, status, stalled, daytime_only)
    return Response(text, media_type=CONTENT_TYPE)


@router.get("/api/v1/access", summary="What this request's token, or its lack, allows")
async def get_access(request: Request, backend: BackendArg) -> Rights:
    trusted = has_token(request, backend.access)
    enabled = backend.daemon is not None and backend.access.token_digest is not None
    return Rights(
        may_read=trusted or backend.access.public_reading,
        may_control=trusted and enabled,
        control_enabled=enabled,
    )
