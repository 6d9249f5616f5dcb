"""An OnStep controller on TCP, as far as INDI's driver talks to one: a German mount in the north.

It knows where its axes really are, so it is the witness for what the driver claims.
"""

import asyncio
import contextlib
import math
import re
import time
from datetime import UTC, datetime

_SLEW_DEG_PER_S = 8.0
_SIDEREAL_DEG_PER_S = 360 / 86164.0905
_GUIDE_DEG_PER_S = _SIDEREAL_DEG_PER_S / 2
_J2000_S = 946728000
# Both axes count from here: the counterweight down, and the telescope at the pole.
_PARK = (0.0, 0.0)
_FIXED_ANSWERS = {
    "GVP": "On-Step#",
    "GVN": "4.24s#",
    "GVD": "Jan 01 2024#",
    "GVT": "00:00:00#",
    "Gc": "24#",
    "GG": "+00#",
    "GM": "Site#",
    "GT": "60.16427#",
    "GX90": "0.50#",
    "GX96": "B#",
    "GX98": "N#",
    "GXY0": "00000000#",
    "A?": "600#",
}
_UNANSWERED = re.compile(r"R[GCMS0-9]|U")


def _sexagesimal(value, first_mark, digits=2, signed=True):
    seconds = round(abs(value) * 3600)
    sign = ("-" if value < 0 else "+") if signed else ""
    whole = f"{sign}{seconds // 3600:0{digits}d}"
    return f"{whole}{first_mark}{seconds // 60 % 60:02d}:{seconds % 60:02d}#"


def _number(text):
    parts = map(float, re.findall(r"[\d.]+", text))
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if "-" in text else size


def _wrap(angle_deg):
    return (angle_deg + 180) % 360 - 180


class OnStepController:
    """Starts parked. A positive declination axis means that it looks east."""

    def __init__(self, site):
        self._latitude_deg, self._longitude_deg = site.latitude_deg, site.longitude_deg
        self._axes, self._updated_s = list(_PARK), time.monotonic()
        self._park, self._tracking = "P", False
        self._goal = None  # while it slews: gives the axes that it makes for
        self._target = [0.0, 0.0]
        self._guiding = {}  # axis: its rate, and when that ends

    def off_park_deg(self):
        self._advance()
        return max(abs(axis - park) for axis, park in zip(self._axes, _PARK, strict=True))

    def is_moving(self):
        self._advance()
        return self._tracking or self._goal is not None

    @contextlib.asynccontextmanager
    async def serving(self):
        """Gives its port."""
        async with await asyncio.start_server(self._talk, "127.0.0.1", 0) as server:
            yield server.sockets[0].getsockname()[1]

    async def _talk(self, reader, writer):
        heard = ""
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            while data := await reader.read(256):
                if b"\x06" in data:
                    writer.write(b"P")
                *commands, heard = (heard + data.decode().replace("\x06", "")).split("#")
                for command in filter(None, commands):
                    self._advance()
                    writer.write(self._answer(command.removeprefix(":")).encode())

    def _sidereal_deg(self):
        days = (time.time() - _J2000_S) / 86400
        return 280.46061837 + 360.98564736629 * days + self._longitude_deg

    def _axes_for(self, ra_deg, dec_deg, side):
        hour_angle_deg = _wrap(self._sidereal_deg() - ra_deg)
        return _wrap(hour_angle_deg + side * 90), side * (90 - dec_deg)

    def _side(self):
        return math.copysign(1, self._axes[1])

    def _advance(self):
        then_s, now_s = self._updated_s, time.monotonic()
        self._updated_s = now_s
        if self._goal:
            reach_deg = _SLEW_DEG_PER_S * (now_s - then_s)
            gaps = [goal - axis for goal, axis in zip(self._goal(), self._axes, strict=True)]
            for axis, gap in enumerate(gaps):
                self._axes[axis] += max(-reach_deg, min(reach_deg, gap))
            if max(map(abs, gaps)) <= reach_deg:
                self._goal, self._park = None, "P" if self._park == "I" else self._park
        elif self._tracking:
            self._axes[0] += _SIDEREAL_DEG_PER_S * (now_s - then_s)
            for axis, (rate, ends_s) in self._guiding.items():
                self._axes[axis] += rate * max(0, min(now_s, ends_s) - then_s)

    def _answer(self, command):
        if command in _FIXED_ANSWERS:
            return _FIXED_ANSWERS[command]
        if command[0] in "G%":
            return self._reading(command)
        if command[0] == "S":
            return self._setting(command[1], command[2:])
        if command.startswith("Mg"):
            return self._pulse(command[2], int(command[3:]) / 1000)
        if re.fullmatch("[MQ][nsew]", command):
            return self._pulse(command[1], math.inf if command[0] == "M" else 0)
        return "" if _UNANSWERED.fullmatch(command) else self._action(command)

    def _reading(self, command):
        now, side = datetime.now(UTC), self._side()
        match command:
            case "GU":
                motion = ("" if self._tracking else "n") + ("" if self._goal else "N")
                return f"{motion}{self._park}/E{'W' if side > 0 else 'T'}160#"
            case "GR":
                ra_deg = self._sidereal_deg() - self._axes[0] + side * 90
                return _sexagesimal(round(ra_deg * 240) % 86400 / 3600, ":", signed=False)
            case "GD":
                return _sexagesimal(90 - abs(self._axes[1]), "*")
            case "Gt" | "GtH":
                return _sexagesimal(self._latitude_deg, "*")
            case "Gg" | "GgH":
                return _sexagesimal(-self._longitude_deg, "*", digits=3)
            case "GL":
                return f"{now:%H:%M:%S}#"
            case "GC":
                return f"{now:%m/%d/%y}#"
        return "0#"

    def _setting(self, letter, text):
        match letter:
            case "r":
                self._target[0] = 15 * _number(text)
            case "d":
                self._target[1] = _number(text)
            case "t":
                self._latitude_deg = _number(text)
            case "g":
                self._longitude_deg = _wrap(-_number(text))
        return "1"

    def _pulse(self, direction, duration_s):
        side = self._side()
        axis, sign = {"w": (0, 1), "e": (0, -1), "n": (1, -side), "s": (1, side)}[direction]
        self._guiding[axis] = sign * _GUIDE_DEG_PER_S, time.monotonic() + duration_s
        return ""

    def _action(self, command):
        parked, target = self._park == "P", tuple(self._target)
        match command:
            case "MS" if parked or self._goal:
                return "4" if parked else "5"
            case "MS":
                side = 1 if _wrap(self._sidereal_deg() - target[0]) < 0 else -1
                self._goal, self._tracking = lambda: self._axes_for(*target, side), True
                return "0"
            case "CM":
                # A sync mends the controller's model of the sky, and this one's is perfect.
                return "N/A#"
            case "Q":
                self._goal, self._park = None, "p" if self._park == "I" else self._park
                return ""
            case "hP" if not parked and not self._goal:
                self._goal, self._park, self._tracking = lambda: _PARK, "I", False
                return "1"
            case "hR" if parked:
                self._park, self._tracking = "p", True
                return "1"
            case "Te" | "Td" if not parked and not self._goal:
                self._tracking = command == "Te"
                return "1"
        return "0"
