"""What the devices did and were told, as `Truth` hands it out."""

from collections import deque
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from aureole_drivers.astrometry import LocalPosition

# "other" is a second client, a person, the dead man's switch or the device itself.
Mover = Literal["client", "other"]


@dataclass(frozen=True)
class Move:
    """One movement of the mount, the roof or the dome, whether or not it arrived.

    The mount's kinds are slew, park, home, runaway and by_hand. The roof's are open and close,
    and for a dome also turn, park and follow.
    """

    device: str
    kind: str
    start: datetime
    end: datetime
    path: tuple[LocalPosition, ...] = ()  # where the mount really pointed, at even times
    by: Mover = "client"


class Command(NamedTuple):
    """An order that reached a device, obeyed or not. `name` is that of the Protocol's call."""

    time: datetime
    role: str
    name: str


class PowerCut(NamedTuple):
    """An outlet that was switched off. A mount that only tracks does not count as moving."""

    role: str
    time: datetime
    was_moving: bool


@dataclass(frozen=True)
class Records:
    """The latest of each, so that a simulation of months does not grow."""

    moves: deque[Move] = field(default_factory=lambda: deque(maxlen=2000))
    commands: deque[Command] = field(default_factory=lambda: deque(maxlen=20_000))
    power_cuts: deque[PowerCut] = field(default_factory=lambda: deque(maxlen=2000))
