"""The HTTP routes."""

import asyncio
import functools
import itertools
import uuid
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qsl

import numpy as np
from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse

from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_simulators.devices.rig import Rig
from aureole_simulators.servers.alpaca import accessories
from aureole_simulators.servers.alpaca.camera import AlpacaCamera
from aureole_simulators.servers.alpaca.device import (
    AlpacaDevice,
    AscomError,
    BadRequest,
    Code,
    Parameters,
)
from aureole_simulators.servers.alpaca.dome import AlpacaDome
from aureole_simulators.servers.alpaca.hand import turn_by_hand
from aureole_simulators.servers.alpaca.replies import IMAGE_BYTES, Reply
from aureole_simulators.servers.alpaca.telescope import AlpacaTelescope
from aureole_simulators.servers.names import ALPACA_NAMES, FEEDS

_JSON = "application/json"
_HANG_POLL_S = 0.2
_SETUP_PAGE = (
    "<!doctype html><title>aureole simulators</title><h1>aureole simulators 1.0</h1>"
    "<p>Nothing is set here: see <code>aureole simulators --help</code>."
)
_TYPE_NAMES = {
    "filterwheel": "FilterWheel",
    "observingconditions": "ObservingConditions",
    "safetymonitor": "SafetyMonitor",
}


class AlpacaApp:
    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._devices = {ALPACA_NAMES[each.device.role]: each for each in _devices(rig)}
        self._transactions = itertools.count(1)
        self.asgi = FastAPI(openapi_url=None)
        self.asgi.add_route("/api/v1/{type}/{number}/{member}", self._device_call, ["GET", "PUT"])
        self.asgi.add_route("/management/{question:path}", self._management, ["GET"])
        self.asgi.add_route("/hand", functools.partial(turn_by_hand, rig.hand), ["PUT"])
        for page in ("/setup", *(f"/setup/v1/{path}/setup" for path in self._devices)):
            self.asgi.add_route(page, lambda _: HTMLResponse(_SETUP_PAGE), ["GET"])
        for feed in filter(rig.has, FEEDS):
            self.asgi.add_route(f"/{feed}", self._feed, ["GET"])

    async def stop(self) -> None:
        for device in self._devices.values():
            await device.stop()

    async def _device_call(self, request: Request) -> Response:
        device = self._devices.get("{type}/{number}".format(**request.path_params))
        if device is None:
            return PlainTextResponse("there is no such device", 400)
        member, parameters = request.path_params["member"], await _parameters(request)
        if member == "connected":
            device.device.notice_new_client()
        while device.device.hung:
            await asyncio.sleep(_HANG_POLL_S)
            if await request.is_disconnected():
                return Response(status_code=500)
        try:
            reply = await self._outcome(device, request.method == "PUT", member, parameters)
        except BadRequest as error:
            return PlainTextResponse(str(error), 400)
        if member == "imagearray" and IMAGE_BYTES in request.headers.get("accept", ""):
            lies = (bool(device.device.fault(kind)) for kind in ("eight_bits", "short_length"))
            content = await asyncio.to_thread(reply.as_image_bytes, *lies)
            return Response(content, media_type=IMAGE_BYTES)
        is_image = isinstance(reply.value, np.ndarray)
        body = await asyncio.to_thread(reply.as_json) if is_image else reply.as_json()
        return Response(body, media_type=_JSON)

    async def _outcome(
        self, device: AlpacaDevice, is_put: bool, member: str, parameters: Parameters
    ) -> Reply:
        reply = self._reply(parameters)
        try:
            return replace(reply, value=await device.call(is_put, member, parameters))
        except AscomError as error:
            code, message = error.code, str(error)
        except DeviceError as error:
            code = Code.INVALID_VALUE if isinstance(error, DeviceRefused) else Code.DRIVER
            message = str(error)
        return replace(reply, error_number=code, error_message=message)

    def _reply(self, parameters: Parameters) -> Reply:
        try:
            client_transaction = parameters.integer("ClientTransactionID", 0, 2**32 - 1)
        except (BadRequest, AscomError):
            client_transaction = 0
        return Reply(client_transaction, next(self._transactions) % 2**32)

    async def _management(self, request: Request) -> Response:
        answers = {
            "apiversions": [1],
            "v1/configureddevices": [_listing(*entry) for entry in self._devices.items()],
            "v1/description": {
                "ServerName": "aureole simulators",
                "Manufacturer": "aureole",
                "ManufacturerVersion": "1.0",
                "Location": "Simulated",
            },
        }
        if (answer := answers.get(request.path_params["question"])) is None:
            return PlainTextResponse("the management API has no such path", 400)
        reply = replace(self._reply(await _parameters(request)), value=answer)
        return Response(reply.as_json(), media_type=_JSON)

    async def _feed(self, request: Request) -> Response:
        try:
            return PlainTextResponse(await getattr(self._rig, request.url.path[1:]).latest())
        except DeviceError as error:
            return PlainTextResponse(str(error), 503)


async def _parameters(request: Request) -> Parameters:
    if request.method != "PUT":
        return Parameters(request.query_params, any_case=True)
    form = parse_qsl((await request.body()).decode(errors="replace"), keep_blank_values=True)
    return Parameters(dict(form), any_case=False)


def _listing(path: str, device: AlpacaDevice) -> dict[str, Any]:
    kind, number = path.split("/")
    return {
        "DeviceName": device.name,
        "DeviceType": _TYPE_NAMES.get(kind, kind.title()),
        "DeviceNumber": int(number),
        "UniqueID": str(uuid.uuid5(uuid.NAMESPACE_URL, f"aureole:{path}")),
    }


def _devices(rig: Rig) -> list[AlpacaDevice]:
    optional = (
        accessories.AlpacaFilterWheel(rig.filter_wheel),
        accessories.AlpacaFocuser(rig.focuser),
        accessories.AlpacaObservingConditions(rig.weather, rig.world.host_clock.now),
        accessories.AlpacaSafetyMonitor(rig.safety_monitor),
        AlpacaDome(rig.roof),
        accessories.AlpacaSwitch(rig.power_switch),
        AlpacaCamera(rig.allsky_camera),
    )
    return [
        AlpacaCamera(rig.aureole_camera),
        AlpacaCamera(rig.tau_camera),
        AlpacaTelescope(rig.mount, rig.now),
        *(each for each in optional if rig.has(each.device.role)),
    ]
