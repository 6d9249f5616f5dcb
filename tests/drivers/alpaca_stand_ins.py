"""Scripted Alpaca servers that behave as the sources of real ones say. They need virtual time."""

import asyncio
import contextlib
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

from tests.drivers.scripted_alpaca import INVALID_OPERATION, Driver, Failure, time_now

OPEN, CLOSED, OPENING, CLOSING, SHUTTER_ERROR = range(5)
NOT_CONNECTED, PARKED, SLAVED = map(Failure, (0x407, 0x408, 0x409))


def mount_driver(**answers):
    plain = {
        "canpark": True, "canunpark": True, "canslewasync": True, "atpark": False, "slewing": False,
        "tracking": True, "equatorialsystem": 2, "rightascension": 5, "declination": 40,
    }  # fmt: skip
    return Driver(**plain | answers)


class Esp32Server(Driver):
    """ESP32AlpacaDevices has room for eight clients, and only errors for any other."""

    def __init__(self, **answers):
        super().__init__(**answers)
        self.clients = []

    def answer(self, member, is_put, given):
        client = given["ClientID"]
        if (member, is_put) == ("connected", True):
            if client == "0" or client in self.clients or len(self.clients) == 8:
                return INVALID_OPERATION
            return self.clients.append(client)
        return super().answer(member, is_put, given) if client in self.clients else NOT_CONNECTED


class AscomRemote:
    """Serves one request at a time to a driver whose `member` answers only after `seconds`.

    Within `holding()`, virtual time goes on while requests wait in their threads.
    """

    def __init__(self, driver, member, seconds):
        self.driver, self._member, self._seconds = driver, member, seconds
        self.most_held = 0
        self._free, self._settled, self._held = threading.Event(), threading.Event(), []
        self._free.set()

    def answer(self, member, is_put, given):
        if member == "apiversions":
            return [1]
        if is_put and member == self._member:
            self._free.clear()
        if not self._free.is_set():
            self._settled.set()
            self._free.wait()
        return self.driver.answer(member, is_put, given)

    @contextlib.contextmanager
    def holding(self):
        loop = asyncio.get_running_loop()

        def run_in_executor(_executor, function, *arguments):
            future, self._settled = loop.create_future(), threading.Event()
            work = threads.submit(function, *arguments)
            work.add_done_callback(lambda _, settled=self._settled: settled.set())
            self._settled.wait()
            if work.done():
                loop.call_soon(_settle, future, work)
            else:
                if not self._held:
                    loop.call_later(self._seconds, self._release)
                self._held.append((future, work))
                self.most_held = max(self.most_held, len(self._held))
            return future

        with (
            ThreadPoolExecutor(64) as threads,
            patch.object(loop, "run_in_executor", run_in_executor),
        ):
            try:
                yield
            finally:
                self._release()

    def _release(self):
        self._free.set()
        while self._held:
            _settle(*self._held.pop(0))


def _settle(future, work):
    if error := work.exception():
        future.set_exception(error)
    else:
        future.set_result(work.result())


class HomeMadeRoof(Driver):
    """A roof that takes 20 s, and refuses every command while it moves.

    `lag_s`: for so long after a command it reports its old state, and ignores a halt.
    `deaf_s`: for so long after a halt it refuses commands.
    `toggles`: a halt presses the opener's button, which starts a standing roof the other way.
    """

    def __init__(self, opening=0.0, lag_s=0, deaf_s=0, toggles=False):
        super().__init__(
            cansetshutter=True,
            canslave=True,
            shutterstatus=lambda _: self._status(),
            slewing=lambda _: self._status() in (OPENING, CLOSING),
            put_openshutter=lambda _: self._command(1),
            put_closeshutter=lambda _: self._command(-1),
            put_abortslew=lambda _: self._halt(),
        )
        self._now, self._lag_s, self._deaf_s, self._toggles = time_now(), lag_s, deaf_s, toggles
        self._opening, self._way, self._last_way = opening, 0, 1 if opening else -1
        self._since_s, self._halted_s = -math.inf, -math.inf
        self.starts = 0

    @property
    def opening(self):
        """The truth, from 0 (closed) to 1."""
        travel = self._way * (self._now() - self._since_s) / 20 if self._way else 0
        return min(1, max(0, self._opening + travel))

    @property
    def is_moving(self):
        return bool(self._way) and self.opening != (self._way > 0)

    def start(self, way):
        self._opening, self._way, self._last_way = self.opening, way, way
        self._since_s = self._now()
        self.starts += 1

    def _lags(self):
        return self._now() - self._since_s < self._lag_s

    def _status(self):
        if self.is_moving and not self._lags():
            return OPENING if self._way > 0 else CLOSING
        opening = self._opening if self._lags() else self.opening
        return {0: CLOSED, 1: OPEN}.get(opening, SHUTTER_ERROR)

    def _command(self, way):
        if self.is_moving or self._now() - self._halted_s < self._deaf_s:
            return INVALID_OPERATION
        return self.start(way)

    def _halt(self):
        if self._lags():
            return
        if self.is_moving:
            self._opening, self._way, self._halted_s = self.opening, 0, self._now()
        elif self._toggles:
            self.start(-self._last_way)


class TurningDome(Driver):
    """A parked dome at azimuth 100° that turns 5° a second, with a shutter that takes 20 s.

    `lag_s`: it starts so long after it is told. `dead_band_deg`: it ignores turns smaller than so.
    """

    def __init__(self, lag_s=0, dead_band_deg=0, **answers):
        self._now, self._lag_s, self._dead_band_deg = time_now(), lag_s, dead_band_deg
        self._from_deg = self._to_deg = 100
        self._since_s, self._parks = 0, True
        self.shutter = HomeMadeRoof()
        own = {
            "cansetazimuth": True, "canpark": True, "slaved": False,
            "azimuth": lambda _: self.azimuth_deg,
            "slewing": lambda _: self.is_turning or self.shutter.is_moving,
            "atpark": lambda _: self._parks and self.azimuth_deg == 100,
            "put_slewtoazimuth": lambda given: self.turn(float(given["Azimuth"])),
            "put_park": lambda _: PARKED if self["atpark"](None) else self.turn(100, parks=True),
            "put_abortslew": self._halt,
        }  # fmt: skip
        super().__init__(**self.shutter | own | answers)

    @property
    def azimuth_deg(self):
        way_deg = self._to_deg - self._from_deg
        turned_deg = min(abs(way_deg), 5 * max(0, self._now() - self._since_s))
        return self._from_deg + math.copysign(turned_deg, way_deg)

    @property
    def is_turning(self):
        return self._now() >= self._since_s and self.azimuth_deg != self._to_deg

    def turn(self, goal_deg, parks=False):
        if self["slaved"]:
            return SLAVED
        self._from_deg, self._since_s = self.azimuth_deg, self._now() + self._lag_s
        is_far = abs(goal_deg - self._from_deg) >= self._dead_band_deg
        self._to_deg, self._parks = goal_deg if is_far else self._from_deg, parks
        return None

    def _halt(self, given):
        self._from_deg = self._to_deg = self.azimuth_deg
        self["slaved"] = False
        self.shutter["put_abortslew"](given)
