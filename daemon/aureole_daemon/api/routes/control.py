"""What an operator may ask of the daemon. Safety still has the last word."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request
from pydantic import ConfigDict, Field

from aureole_daemon.api.backend import Backend, BackendArg, Daemon
from aureole_daemon.api.guards import client_address
from aureole_daemon.api.items import Answer, example
from aureole_daemon.api.paging import Name, Page
from aureole_daemon.core.controls import Controls
from aureole_daemon.core.errors import BadInput
from aureole_drivers.astrometry import local_position
from aureole_drivers.catalogue import bright_sources

router = APIRouter(prefix="/control", tags=["control"])


class Accepted(Answer):
    """The request is taken; `status` shows what comes of it."""

    message: str = example("Asked to pause.")


class TargetChoice(Answer):
    model_config = ConfigDict(extra="forbid")

    name: Annotated[Name | None, Field(examples=["Capella"])]
    """A star or a planet; null gives the choice back to the daemon."""


class TargetItem(Answer):
    id: str = example("Capella")
    magnitude: float = example(0.08)
    altitude_deg: float = example(63.2)


@router.post("/pause", summary="Stop exposing, but stay open and on the star")
async def pause(request: Request, backend: BackendArg) -> Accepted:
    return _ask(request, backend, "pause", lambda controls: controls.pause())


@router.post("/park", summary="Park and close until resumed")
async def park(request: Request, backend: BackendArg) -> Accepted:
    return _ask(request, backend, "park", lambda controls: controls.park())


@router.post("/resume", summary="End a pause or a park")
async def resume(request: Request, backend: BackendArg) -> Accepted:
    return _ask(request, backend, "resume", lambda controls: controls.resume())


@router.post("/calibrate", summary="Take the sky as clear now, and calibrate on it")
async def calibrate(request: Request, backend: BackendArg) -> Accepted:
    return _ask(request, backend, "calibrate", lambda controls: controls.calibrate())


@router.post("/target", summary="Choose the target")
async def choose_target(choice: TargetChoice, request: Request, backend: BackendArg) -> Accepted:
    # Quoted, so that a name cannot forge a line of the log.
    what = "choose its own target" if choice.name is None else f"observe {choice.name!r}"
    return _ask(request, backend, what, lambda controls: controls.choose_target(choice.name))


@router.get("/targets", summary="The targets that are high enough now, brightest first")
async def list_targets(backend: BackendArg) -> Page[TargetItem]:
    daemon = _daemon(backend)
    config, now = daemon.config, daemon.clock.now()
    items = [
        TargetItem(
            id=source.name,
            magnitude=source.magnitude,
            altitude_deg=local_position(source.position, config.site.place, now).altitude_deg,
        )
        for source in sorted(bright_sources(now), key=lambda source: source.magnitude)
        if source.magnitude <= config.targets.faintest_magnitude
    ]
    high = [item for item in items if item.altitude_deg >= config.safety.min_altitude_deg]
    return Page[TargetItem](items=high, next=None)


def _ask(
    request: Request, backend: Backend, what: str, act: Callable[[Controls], None]
) -> Accepted:
    daemon, client = _daemon(backend), client_address(request)
    try:
        act(daemon.controls)
    except BadInput as refusal:
        cause = " ".join(str(refusal).split())
        message = f"{client} asked to {what}, and was refused: {cause}"
        daemon.logbook.event("control", message, "warning", client=client, refused=True)
        raise HTTPException(409, cause) from refusal
    daemon.logbook.event("control", f"{client} asked to {what}.", client=client, refused=False)
    return Accepted(message=f"Asked to {what}.")


def _daemon(backend: Backend) -> Daemon:
    assert backend.daemon is not None  # `may_control` has seen to that.
    return backend.daemon
