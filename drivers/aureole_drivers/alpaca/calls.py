"""alpyca's blocking calls, run in threads, and its errors turned into ours."""

import asyncio
import os
import socket
import threading
import zlib
from collections.abc import Callable
from typing import Any, TypeVar

import requests
from alpaca import exceptions
from alpaca.device import Device
from requests.adapters import HTTPAdapter
from urllib3 import Retry

from aureole_drivers.address import Server
from aureole_drivers.errors import DeviceError, DeviceRefused, NoValue, ServerAway, Unimplemented
from aureole_drivers.reach import no_server

T = TypeVar("T")

_CONNECT_S = 4.0
_LAND_S = 1.0
_MANAGEMENT_S = 3.0
_CLIENT_IDS = 65535
_UNIMPLEMENTED = (exceptions.NotImplementedException, exceptions.ActionNotImplementedException)
_REFUSALS = (
    exceptions.InvalidValueException,
    exceptions.ParkedException,
    exceptions.SlavedException,
)
_FAILURES = (
    exceptions.DriverException,
    exceptions.NotConnectedException,
    exceptions.OperationCancelledException,
)
_NO_VALUES = (exceptions.InvalidOperationException, exceptions.ValueNotSetException)
_UNKNOWN_REQUEST = (400, 404)


class _Answer(requests.Response):
    """ConformU passes a driver that leaves out the error fields when all is well."""

    def json(self, **options: Any) -> Any:
        document = super().json(**options)
        fields = document if isinstance(document, dict) else {}
        return {"ErrorNumber": 0, "ErrorMessage": ""} | fields


class _Patient(HTTPAdapter):
    """alpyca gives up after 5 s, too soon for a Park that blocks. The daemon keeps the time."""

    def send(self, request: requests.PreparedRequest, *args: Any, **options: Any) -> Any:
        options["timeout"] = (_CONNECT_S, None)
        answer = super().send(request, *args, **options)
        answer.__class__ = _Answer
        return answer


def prepare_process() -> None:
    # alpyca holds this lock throughout each request, so an abort would wait behind a hung call.
    # It guards only a transaction counter.
    Device._ctid_lock = threading.Semaphore(1000)
    os.environ["no_proxy"] = "*"
    # alpyca draws a number for each process, which may be 0. Small servers refuse 0 and have room
    # for eight clients, so all the workers of one daemon go by the same number.
    daemon = f"{socket.gethostname()} {os.getppid()}"
    Device._client_id = zlib.crc32(daemon.encode()) % _CLIENT_IDS + 1


def prepare_session(session: requests.Session) -> None:
    session.trust_env = False
    # A server may close an idle connection just as it is used again.
    session.mount("http://", _Patient(max_retries=Retry(1, connect=0, allowed_methods=["GET"])))


def start_request(server: Server, call: Callable[[], T]) -> asyncio.Future[T]:
    """Nothing can call a request back. Its failure is dropped if nobody waits for it any more."""
    request = asyncio.get_running_loop().run_in_executor(None, _translated, server, call)
    request.add_done_callback(lambda _: request.cancelled() or request.exception())
    return request


async def is_answered(request: asyncio.Future[Any], within_s: float | None) -> bool:
    try:
        await asyncio.wait([request], timeout=within_s)
    except asyncio.CancelledError:
        # Or the abort that follows could overtake the command that it is meant to stop.
        await asyncio.wait([request], timeout=_LAND_S)
        raise
    return request.done()


async def in_thread(server: Server, call: Callable[[], T]) -> T:
    request = start_request(server, call)
    await is_answered(request, None)
    return request.result()


async def management_answers(server: Server) -> bool:
    """Whether the server itself is alive, asked in a way that involves none of its devices."""

    def ask() -> bool:
        url = f"http://{server.location}/management/apiversions"
        with requests.Session() as session:
            session.trust_env = False
            try:
                session.get(url, timeout=_MANAGEMENT_S, allow_redirects=False)
            except requests.RequestException:
                return False
        return True

    return await in_thread(server, ask)


def _translated(server: Server, call: Callable[[], T]) -> T:
    try:
        return call()
    except _UNIMPLEMENTED as error:
        raise Unimplemented(str(error)) from None
    except _REFUSALS as error:
        raise DeviceRefused(str(error)) from None
    except _NO_VALUES as error:
        raise NoValue(str(error)) from None
    except _FAILURES as error:
        raise DeviceError(str(error)) from None
    except exceptions.AlpacaRequestException as error:
        text = " ".join(error.message.partition(" (URL")[0].split())[:200]
        kind = NoValue if error.number in _UNKNOWN_REQUEST else DeviceError
        raise kind(f"{server} answered HTTP {error.number}: {text}") from None
    except (requests.JSONDecodeError, KeyError):
        raise DeviceError(f"what answers at {server.location} does not speak Alpaca") from None
    except requests.RequestException:
        raise no_server(server, ServerAway) from None
    except ValueError as error:  # alpyca found no name for a number
        raise NoValue(f"the driver's answer is not one that ASCOM defines: {error}") from None
