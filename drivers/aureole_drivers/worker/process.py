"""The daemon's end of one worker process."""

import asyncio
import itertools
import os
import socket
import subprocess
import sys
import time
from typing import Any

from aureole_drivers.clock import Clock
from aureole_drivers.errors import DeviceError
from aureole_drivers.worker.messages import (
    BUFFER_BYTES,
    Call,
    Cancel,
    Recipe,
    Reply,
    receive,
    send,
)

ABORT_S = 5.0


def _spawn(theirs: socket.socket) -> subprocess.Popen[bytes]:
    # libindi prints as it goes, and the daemon's own output must stay clean.
    output = sys.__stderr__ if os.environ.get("AUREOLE_DEBUG") else subprocess.DEVNULL
    arguments = map(str, (theirs.fileno(), os.getpid()))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "aureole_drivers.worker", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        pass_fds=[theirs.fileno()],
        start_new_session=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )


class Worker:
    """Runs from `start` to `stop`, once. Calls may overlap."""

    def __init__(
        self,
        process: subprocess.Popen[bytes],
        streams: tuple[asyncio.StreamReader, asyncio.StreamWriter],
        clock: Clock,
        abort_s: float,
    ) -> None:
        self._process, self._clock, self._abort_s = process, clock, abort_s
        self._reader, self._writer = streams
        self._numbers = itertools.count()
        self._waiting: dict[int, asyncio.Future[Reply]] = {}
        self._ended: str | None = None
        self._listener = asyncio.create_task(self._listen())

    @classmethod
    async def start(cls, recipe: Recipe, clock: Clock, abort_s: float = ABORT_S) -> "Worker":
        """The worker is killed if a cancelled call has not ended within `abort_s`."""
        ours, theirs = socket.socketpair()
        with theirs:
            streams = await asyncio.open_connection(sock=ours, limit=BUFFER_BYTES)
            try:
                process = _spawn(theirs)
            except OSError as error:
                streams[1].close()
                raise DeviceError(f"cannot start a worker process: {error}") from error
        send(streams[1], recipe)
        return cls(process, streams, clock, abort_s)

    async def call(self, method: str, *arguments: object) -> Any:
        if self._ended:
            raise DeviceError(self._ended)
        number = next(self._numbers)
        answer = self._waiting[number] = asyncio.get_running_loop().create_future()
        send(self._writer, Call(number, method, arguments, self._clock.now(), time.monotonic()))
        try:
            reply = await asyncio.shield(answer)
        except asyncio.CancelledError:
            await self._abort(number, answer)
            raise
        if reply.error:
            raise reply.error
        return reply.value

    async def stop(self) -> None:
        self._end("the connection was closed")
        try:
            while self._process.poll() is None:  # noqa: ASYNC110 - a child's end has no event
                await asyncio.sleep(0.005)
        finally:
            self._process.wait()

    async def _abort(self, number: int, answer: asyncio.Future[Reply]) -> None:
        if answer.done():
            return
        send(self._writer, Cancel(number))
        await asyncio.wait([answer], timeout=self._abort_s)
        if not answer.done():
            self._end(f"an abort was not answered within {self._abort_s:.0f} s")

    async def _listen(self) -> None:
        try:
            while True:
                self._deliver(await receive(self._reader))
        except (EOFError, OSError):
            self._end("its worker process died")

    def _deliver(self, reply: Reply) -> None:
        self._waiting.pop(reply.number).set_result(reply)

    def _end(self, reason: str) -> None:
        if self._ended:
            return
        self._ended = reason
        self._process.kill()
        self._listener.cancel()
        self._writer.transport.abort()
        for number in list(self._waiting):
            self._deliver(Reply(number, error=DeviceError(reason)))
