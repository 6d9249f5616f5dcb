"""What an operator may ask of the daemon."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Request
from pydantic import ConfigDict, Field

from aureole_daemon.api.backend import Backend, BackendArg, Daemon
from aureole_daemon.api.guards import client_address
from aureole_daemon.api.items import Answer, example
from aureole_daemon.api.paging import Name, Page
from aureole_daemon.core.controls import Order, relay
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
    return give_order(request, backend, "pause")


@router.post("/park", summary="Park and close until resumed")
async def park(request: Request, backend: BackendArg) -> Accepted:
    return give_order(request, backend, "park")


@router.post("/hands-off", summary="Command nothing until resumed, not even for rain")
async def hands_off(request: Request, backend: BackendArg) -> Accepted:
    return give_order(request, backend, "hands-off")


@router.post("/stop", summary="Halt all motion at once, and stay hands-off")
async def stop(request: Request, backend: BackendArg) -> Accepted:
    return give_order(request, backend, "stop")


@router.post("/clear-fault", summary="Take the mount and roof as sound, and go on")
async def clear_fault(request: Request, backend: BackendArg) -> Accepted:
    return give_order(request, backend, "clear-fault")


@router.post("/resume", summary="End a pause, a park, a set-up or hands-off")
async def resume(request: Request, backend: BackendArg) -> Accepted:
    return give_order(request, backend, "resume")


@router.post("/calibrate", summary="Take the sky as clear now, and calibrate on it")
async def calibrate(request: Request, backend: BackendArg) -> Accepted:
    return give_order(request, backend, "calibrate")


@router.post("/target", summary="Choose the target")
async def choose_target(choice: TargetChoice, request: Request, backend: BackendArg) -> Accepted:
    return give_order(request, backend, "target", choice.name)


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


def give_order(
    request: Request, backend: Backend, order: Order, name: str | None = None
) -> Accepted:
    daemon, client = _daemon(backend), client_address(request)
    try:
        return Accepted(message=relay(daemon.controls, daemon.logbook, client, order, name))
    except BadInput as refusal:
        raise HTTPException(409, str(refusal)) from refusal


def _daemon(backend: Backend) -> Daemon:
    assert backend.daemon is not None  # `may_control` has seen to that.
    return backend.daemon
