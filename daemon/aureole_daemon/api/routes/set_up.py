"""Setting the instrument up: what has been measured, and what an operator may ask for."""

from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Request
from pydantic import ConfigDict, Field

from aureole_daemon.api.backend import Backend, BackendArg
from aureole_daemon.api.guards import client_address
from aureole_daemon.api.items import Answer, example
from aureole_daemon.api.paging import Name
from aureole_daemon.api.routes.cameras import instrument_of, measured_pictures
from aureole_daemon.api.routes.control import Accepted, give_order
from aureole_daemon.calibration.setups import Role
from aureole_daemon.core.controls import ask
from aureole_daemon.core.errors import BadInput
from aureole_daemon.instrument.viewed import Framing
from aureole_daemon.night.set_up.advice import AxisTurn, CameraTurn, ScaleFound
from aureole_daemon.night.set_up.session import Job, SetUp
from aureole_drivers.devices import Direction

reading = APIRouter(tags=["set-up"])
requests = APIRouter(prefix="/control/set-up", tags=["set-up"])


class SetUpAnswer(Answer):
    """How the set-up stands. What has not been measured, or cannot be seen now, is null."""

    active: bool
    why_still: str | None = example(None)
    """Why the mount may not move now."""
    may_allow_moves: bool = example(False)
    """Hands-off or a park stands, which `allow-moves` would end."""
    job: Job | None
    framing: dict[Role, Framing]
    has_focuser: bool
    focuser_position: int | None = example(5200)
    """Where the set-up last moved it to."""
    scales: dict[Role, ScaleFound]
    camera_turn: CameraTurn | None
    axis_turn: AxisTurn | None


class _Body(Answer):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class FramingChoice(_Body):
    """How one camera's looping pictures are taken."""

    camera: Role
    exposure_s: Annotated[float | None, Field(ge=0.0001, le=30, examples=[0.5])] = None
    """Null chooses it automatically."""
    zoom: Literal[1, 4, 16] = 1
    """Above 1, that part of the sensor is read unbinned, around the brightest object."""


class StarChoice(_Body):
    """Where to go."""

    name: Annotated[Name | None, Field(examples=["Capella"])] = None
    """A star or a planet; null takes a bright star that is well placed."""


class Nudge(_Body):
    """A small move on the sky."""

    direction: Direction
    arcmin: Annotated[float, Field(ge=0.5, le=120, examples=[10])]


class FocuserStep(_Body):
    """A move from where the focuser is. It stops at either end."""

    steps: Annotated[int, Field(ge=-100_000, le=100_000, examples=[50])]


@reading.get("/set-up", summary="What the set-up has measured, and what is left to turn")
async def get_set_up(backend: BackendArg) -> SetUpAnswer:
    daemon, instrument = instrument_of(backend)
    set_up, cameras = instrument.set_up, instrument.viewfinder.cameras
    pictures = await measured_pictures(backend, cameras) if set_up.active else {}
    if set_up.job and set_up.job.state == "running":
        pictures = {}
    return SetUpAnswer(
        active=set_up.active,
        why_still=set_up.why_still,
        may_allow_moves=set_up.is_held,
        job=set_up.job,
        framing={role: camera.framing for role, camera in cameras.items()},
        has_focuser=daemon.config.focuser is not None,
        focuser_position=set_up.focuser_position,
        scales=set_up.aids.scales(),
        camera_turn=set_up.aids.camera_turn(pictures),
        axis_turn=set_up.aids.axis_turn(pictures.get("tau_camera")),
    )


@requests.post("/start", summary="Pause the night's work for a set-up, until resumed")
async def start_set_up(request: Request, backend: BackendArg) -> Accepted:
    return give_order(request, backend, "set-up")


@requests.post("/allow-moves", summary="End hands-off or a park, and go on with the set-up")
async def allow_moves(request: Request, backend: BackendArg) -> Accepted:
    return give_order(request, backend, "allow-moves")


@requests.post("/framing", summary="Choose a camera's exposure and zoom")
async def choose_framing(choice: FramingChoice, backend: BackendArg) -> Accepted:
    try:
        instrument_of(backend)[1].set_up.frame(
            choice.camera, Framing(choice.exposure_s, choice.zoom)
        )
    except BadInput as refusal:
        raise HTTPException(409, str(refusal)) from refusal
    return Accepted(message="That holds from the next picture on.")


@requests.post("/go-to", summary="Open the roof if need be, and centre a star in the τ camera")
async def go_to_star(choice: StarChoice, request: Request, backend: BackendArg) -> Accepted:
    what = "go to a star" if choice.name is None else f"go to {choice.name!r}"
    return _ask(request, backend, what, lambda set_up: set_up.go_to(choice.name))


@requests.post("/nudge", summary="Move the mount a little")
async def nudge_mount(nudge: Nudge, request: Request, backend: BackendArg) -> Accepted:
    what = f"move {nudge.arcmin:g}′ {nudge.direction}"
    return _ask(request, backend, what, lambda set_up: set_up.nudge(nudge.direction, nudge.arcmin))


@requests.post("/focuser", summary="Move the focuser")
async def step_focuser(step: FocuserStep, request: Request, backend: BackendArg) -> Accepted:
    what = f"move the focuser by {step.steps:+d}"
    return _ask(request, backend, what, lambda set_up: set_up.step_focuser(step.steps))


@requests.post("/measure-scale", summary="Measure both pixel scales on the star")
async def measure_scale(request: Request, backend: BackendArg) -> Accepted:
    return _ask(request, backend, "measure the scale", SetUp.measure_scale)


@requests.post("/measure-polar-axis", summary="Measure the polar axis's error on four stars")
async def measure_polar_axis(request: Request, backend: BackendArg) -> Accepted:
    return _ask(request, backend, "measure the polar axis", SetUp.measure_polar_axis)


@requests.post("/adopt-scale", summary="Write the measured focal lengths into the configuration")
async def adopt_scale(request: Request, backend: BackendArg) -> Accepted:
    """Only those that differ. The file is then reloaded, with any other change that it has."""
    daemon, instrument = instrument_of(backend)
    scales = instrument.set_up.aids.scales().items()
    lengths_mm: dict[str, float] = {
        role: found.focal_length_mm for role, found in scales if not found.good
    }
    try:
        if not lengths_mm:
            raise BadInput("no measured focal length differs from the configuration")
        await instrument.set_focal_lengths(lengths_mm)
    except BadInput as refusal:
        raise HTTPException(409, " ".join(str(refusal).split())) from refusal
    client = client_address(request)
    message = f"{client} had the measured focal length written into the configuration."
    daemon.logbook.event("control", message, client=client, refused=False)
    return Accepted(message="The configuration now has the measured focal length.")


def _ask(request: Request, backend: Backend, what: str, act: Callable[[SetUp], None]) -> Accepted:
    (daemon, instrument), client = instrument_of(backend), client_address(request)
    try:
        return Accepted(message=ask(daemon.logbook, client, what, lambda: act(instrument.set_up)))
    except BadInput as refusal:
        raise HTTPException(409, str(refusal)) from refusal
