"""The present: status, and the live stream."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import StreamingResponse
from pydantic import BaseModel
from pydantic_core import to_json
from starlette.types import Receive, Scope, Send

from aureole_daemon.api.backend import BackendArg
from aureole_daemon.api.items import EventItem, FrameItem, RetrievalItem, TauItem
from aureole_daemon.api.status import StatusAnswer, StatusSource
from aureole_daemon.products.result_values import values_of_result
from aureole_db.models import Event, Row, StoredFrame, StoredRetrieval, TauSample
from aureole_drivers.clock import monotonic
from aureole_retrieval.result import plain

router = APIRouter(tags=["now"])

_STATUS_EVERY_S = 1.0
_MESSAGES: dict[type[Row], tuple[str, type[BaseModel]]] = {
    TauSample: ("tau", TauItem),
    StoredFrame: ("frame", FrameItem),
    StoredRetrieval: ("retrieval", RetrievalItem),
    Event: ("event", EventItem),
}


@router.get("/status", summary="What the daemon is doing, why, and what it is waiting for")
async def get_status(request: Request) -> StatusAnswer:
    source: StatusSource = request.app.state.status
    return await source.status()


class _Stream(StreamingResponse):
    """Holds one of the places for as long as its client stays."""

    media_type = "text/event-stream"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        places: asyncio.Semaphore = scope["app"].state.stream_places
        if places.locked():
            message = "too many live streams are open (api.max_streams); poll status meanwhile"
            raise HTTPException(429, message, headers={"Retry-After": "10"})
        async with places, contextlib.aclosing(self.body_iterator):  # type: ignore[type-var]
            await super().__call__(scope, receive, send)


@router.get("/stream", summary="Server-sent events", response_class=_Stream)
async def stream(request: Request, backend: BackendArg) -> _Stream:
    """`status` every second, and `tau`, `frame`, `retrieval` and `event` as they happen.

    Each has the JSON of its list's items, but the `id` of a `tau` or an `event` may be null.
    A reader that falls behind loses the oldest messages; the lists have them all.
    """

    async def messages() -> AsyncIterator[bytes]:
        idle = contextlib.nullcontext(asyncio.Queue[Row]())
        with backend.daemon.feed.subscribe() if backend.daemon else idle as rows:
            while True:
                yield _message("status", await get_status(request))
                due_s = monotonic() + _STATUS_EVERY_S
                while (row := await _next_row(rows, due_s)) is not None:
                    if type(row) in _MESSAGES:
                        yield _row_message(row)

    # Keeps nginx from holding messages back.
    return _Stream(messages(), headers={"X-Accel-Buffering": "no"})


async def _next_row(rows: asyncio.Queue[Row], due_s: float) -> Row | None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout_at(due_s):
            return await rows.get()
    return None


def _row_message(row: Row) -> bytes:
    name, item = _MESSAGES[type(row)]
    fields = *item.model_fields, *item.model_computed_fields
    values = {field: getattr(row, field, None) for field in fields}
    if isinstance(row, StoredFrame):
        values["has_pixels"] = row.sha256 is not None
    if isinstance(row, StoredRetrieval):
        values |= values_of_result(row.result)
    return _message(name, plain(values))


def _message(name: str, data: object) -> bytes:
    return b"event: %s\ndata: %s\n\n" % (name.encode(), to_json(data))
