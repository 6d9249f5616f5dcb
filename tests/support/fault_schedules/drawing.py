"""From a seed to a schedule: a site, a time, some hardware, and what will go wrong."""

import itertools
import math
import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from aureole_drivers.astrometry import Site, local_position, sun_altitude_deg, wrap_deg
from aureole_drivers.catalogue import bright_sources
from aureole_simulators import Fault

LAST_ONSET_S = 420
SAFETY = {"hold_off_s": 120, "stale_after_s": 60, "frozen_after_s": 180}

_SITES = [(42.48, -71.47), (-31.27, 149.06), (69.65, 18.96), (-16.8, 179.0), (0.5, -78.5)]
_ANY_DEVICE = ("aureole_camera", "tau_camera", "mount", "roof", "weather", "safety_monitor")
FAILURES = [
    *((kind, device) for kind in ("hang", "disconnect") for device in _ANY_DEVICE),
    *(
        (kind, camera)
        for kind in ("lost_settings", "empty_image", "wrong_size", "slow_download", "dew")
        for camera in ("aureole_camera", "tau_camera")
    ),
    *((kind, "mount") for kind in ("failed_slew", "failed_park", "failed_flip", "stuck_tracking")),
    *(("nonsense", device) for device in ("aureole_camera", "mount", "weather")),
    ("stuck_roof", "roof"),
    ("stale_weather", "weather"),
]
_OF_THE_MOUNT = """false_park short_park pulse_stops_park slow_unpark hidden_tracking stuck_side
    reversed_side no_side slow_clock wrong_clock silent_when_parked early_answer stale_values
    lost_position foreign_slew runaway"""
_OF_THE_ROOF = "early_answer stale_values toggle_button foreign_open foreign_close"
LIES = [
    *((kind, "mount") for kind in _OF_THE_MOUNT.split()),
    *((kind, "roof") for kind in _OF_THE_ROOF.split()),
    ("frozen_weather", "weather"),
]
WEATHER = [("rain", "weather"), ("wind", "weather")]
# What the soak draws on, since nobody answers its alarms.
FAULTS = FAILURES + 4 * WEATHER
_EVENTS = ("foreign_slew", "runaway", "foreign_open", "foreign_close")
_TROUBLES = ("clock", "disk", "database", "crash", "restart", "stop", "hands_off")
_LONGEST_MOVE_S = 60


class Trouble(NamedTuple):
    """What befalls the daemon's host, or what its operator does."""

    kind: str
    at_s: float
    duration_s: float


@dataclass(frozen=True)
class Schedule:
    """Everything that decides one run. `star` is asked for at the start, and is near a limit."""

    seed: int
    site: Site
    start: datetime
    into_dawn: bool
    star: str | None
    optional: tuple[str, ...]
    hardware: dict
    park_is_configured: bool
    safety: dict
    faults: tuple[Fault, ...]
    troubles: tuple[Trouble, ...]

    def __str__(self):
        def when(event):
            end = "for ever" if math.isinf(event.duration_s) else f"for {event.duration_s:.0f} s"
            return f"at {event.at_s:.0f} s" + ("" if event.kind in _EVENTS else f" {end}")

        lines = [
            f"latitude {self.site.latitude_deg:g}, {self.start:%Y-%m-%d %H:%M} UTC"
            + (", into the dawn" if self.into_dawn else f", star {self.star}"),
            f"{', '.join(self.optional)}; {self.hardware}"
            + (", park position configured" if self.park_is_configured else ""),
            str({key: value for key, value in self.safety.items() if key not in SAFETY}),
            *(
                f"{f.kind} of {f.device} {when(f)}" + (f" or until {f.until}" if f.until else "")
                for f in self.faults
            ),
            *(f"{trouble.kind} {when(trouble)}" for trouble in self.troubles),
        ]
        return "\n".join(f"    {line}" for line in lines)


def draw(seed):
    chance = random.Random(seed)
    site, into_dawn = Site(*chance.choice(_SITES)), chance.random() < 0.25
    safety = SAFETY | {
        "roof_clears_mount": chance.random() < 0.25,
        "hour_angle_limit_deg": chance.choice([2.5, 5]),
    }
    start = _start(chance, site, into_dawn)
    star = None
    if not into_dawn and chance.random() < 0.6:
        start, star = _near_a_limit(chance, site, start, safety["hour_angle_limit_deg"])
    hardware, faults = _hardware(chance, site), _faults(chance)
    troubles = sorted(
        (
            Trouble(kind, chance.uniform(5, LAST_ONSET_S), chance.uniform(10, 200))
            for kind in chance.sample(_TROUBLES, chance.choice([0, 1, 1, 2]))
        ),
        key=lambda trouble: trouble.at_s,
    )
    optional = ["roof", "weather", "power_switch"]
    if chance.random() < 0.7 or any(fault.device == "safety_monitor" for fault in faults):
        optional.append("safety_monitor")
    if chance.random() < 0.15:
        optional.append("watchdog")
    park_is_configured = chance.random() < 0.5
    return Schedule(
        seed, site, start, into_dawn, star, tuple(optional), hardware, park_is_configured, safety,
        faults, tuple(troubles),
    )  # fmt: skip


def _start(chance, site, into_dawn):
    day = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(days=chance.choice([5, 40, 300, 340]))
    midnight = day - timedelta(hours=site.longitude_deg / 15)
    if not into_dawn:
        return midnight + timedelta(hours=chance.uniform(-3, 0.5))
    minutes = (midnight + timedelta(minutes=k) for k in itertools.count())
    dawn = next(time for time in minutes if sun_altitude_deg(site, time) > -12)
    return dawn - timedelta(seconds=chance.uniform(150, LAST_ONSET_S + 100))


def _near_a_limit(chance, site, start, limit_deg):
    """A slightly later start, and a star that is then about to set or to need a flip, above the
    pole or below it. Some are just past the meridian, where a slow clock picks the wrong side."""
    before_deg, sets = chance.uniform(0, 1), chance.random() < 0.25
    past_deg = chance.choice([-before_deg, before_deg, limit_deg * before_deg])
    stars = [star for star in bright_sources(start) if star.magnitude < 2.6]
    waits = []
    for star in stars:
        local = local_position(star.position, site, start)
        if sets and local.hour_angle_deg > 0 and local.altitude_deg > 23:
            waits.append((local.altitude_deg - 22.5 - before_deg, star.name))
        elif not sets and local.altitude_deg > 25:
            waits.append((wrap_deg(past_deg - local.hour_angle_deg) % 180, star.name))
    wait_deg, name = min(waits, default=(math.inf, None))
    return (start + timedelta(minutes=4 * wait_deg), name) if wait_deg < 20 else (start, None)


def _hardware(chance, site):
    hardware = {"home_sensors": chance.random() < 0.35}
    if chance.random() < 0.25:
        hardware |= {"dome": True, "dome_slaves": chance.random() < 0.5}
    if chance.random() < 0.4:
        # Level with the counterweight down or to one side, as under a low roof; or at the zenith.
        pole = math.copysign(1, site.latitude_deg)
        level_deg = site.latitude_deg - 90 * pole
        places = [(-90.0, 0.0), (90.0, 0.0), (0.0, level_deg), (0.0, site.latitude_deg)]
        hardware["park_position"] = chance.choice(places)
    return hardware


def _faults(chance):
    while True:
        kinds = [chance.choice(FAILURES) for _ in range(chance.randint(0, 3))]
        kinds += [chance.choice(LIES) for _ in range(chance.randint(1, 3))]
        kinds += [chance.choice(WEATHER) for _ in range(chance.choice([0, 1, 1, 2]))]
        endless = chance.random() < 0.35
        faults = sorted((_fault(chance, *kind, endless) for kind in kinds), key=lambda f: f.at_s)
        if not any(itertools.starmap(_hides, itertools.permutations(faults, 2))):
            return tuple(faults)


def _fault(chance, kind, device, endless):
    at_s = chance.uniform(5, LAST_ONSET_S)
    if kind in _EVENTS:
        return Fault(kind, device, at_s, 0)
    if endless and chance.random() < 0.6:
        curable = kind in ("hang", "disconnect") and device != "safety_monitor"
        remedy = chance.choice([None, "reconnect", "power_cycle"]) if curable else None
        # A lie that never ends is a trait of the driver, and was usually there from the start.
        born_so = (kind, device) in LIES and kind != "lost_position" and chance.random() < 0.5
        return Fault(kind, device, 0 if born_so else at_s, until=remedy)
    return Fault(kind, device, at_s, chance.uniform(20, 300))


def _hides(fault, event):
    """The one combination that is not drawn. Readings that are frozen while someone else moves
    that same device are just those of a device that stands still: no software could tell."""
    return (
        fault.kind == "stale_values"
        and event.kind in _EVENTS
        and event.device == fault.device
        and fault.at_s - _LONGEST_MOVE_S < event.at_s < fault.at_s + fault.duration_s
    )
