"""What really happened in a run, second by second, as arrays that the rules can combine."""

import asyncio
import itertools
import math
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from aureole_drivers.astrometry import SIDEREAL_DEG_PER_S, local_position, sun_position

NOTICE_S = 5


@dataclass
class Diary:
    """What the simulator cannot know: when the daemon ran, what people did, and what it told them.

    Spans are [start, end], and all times are seconds from the start.
    """

    absent: list = field(default_factory=list)
    shutting_down: list = field(default_factory=list)
    hands_off: list = field(default_factory=list)
    clock_wrong: list = field(default_factory=list)
    stops_s: list = field(default_factory=list)
    visits_s: list = field(default_factory=list)  # a person has put things back and cleared faults
    frames_s: list = field(default_factory=list)
    events: list = field(default_factory=list)  # for the story; no rule reads them
    resume_from_s: float | None = None
    seconds: list = field(default_factory=list)  # mount connected, roof connected, alarm stands

    async def keep(self, simulated, alarm_stands):
        rig = simulated.rig
        for second in itertools.count():
            if second % NOTICE_S == 0:
                alarm = alarm_stands()
            self.seconds.append((rig.mount.connected, rig.roof.connected, alarm))
            await asyncio.sleep(1)


class Span(NamedTuple):
    """A move, in seconds from the start."""

    device: str
    kind: str
    by: str
    start_s: float
    end_s: float


class History:
    """Element k of an array is about second k. Where the telescope looked is worked out here from
    the true axes, with none of the daemon's geometry."""

    def __init__(self, simulated, config, end, diary):
        truth, self.diary = simulated.truth, diary
        self.safety, self.hardware = config.safety, simulated.rig.world.hardware
        self.latitude_deg = config.site.latitude_deg
        self._start, self._faults = simulated.rig.world.sky.timeline.start, simulated.faults.spans()
        self.time_s = np.arange(int(self._seconds(end)) + 1)
        times = [self._start + timedelta(seconds=second) for second in self.time_s.tolist()]
        self._read_the_records(truth)
        self._read_the_mount(truth, times, config.mount.park_tolerance_deg)
        self._read_the_sky(truth, times, config)
        self.roof = np.array([truth.roof(time) for time in times])
        kept = np.ones((len(times), 3), bool)
        kept[: len(diary.seconds)] = np.reshape(diary.seconds[: len(times)], (-1, 3))
        mount_connected, roof_connected, self.alarm = kept.T
        self.present, self.hands_off = ~self.within(diary.absent), self.within(diary.hands_off)
        self.in_charge = self.present & ~self.hands_off
        self.hears_mount = mount_connected & ~self.fault("mount", "hang nonsense stale_values")
        self.hears_roof = roof_connected & ~self.fault("roof", "hang stale_values")

    def _read_the_records(self, truth):
        seconds, end_s = self._seconds, self.time_s[-1]
        moves = (
            Span(move.device, move.kind, move.by, seconds(move.start), seconds(move.end))
            for move in truth.moves + truth.moves_under_way
        )
        self._moves = sorted((m for m in moves if m.start_s < end_s), key=lambda m: m.start_s)
        commands = ((seconds(time), role, name) for time, role, name in truth.commands)
        self.commands = [command for command in commands if command[0] < end_s]
        self.power_cuts = [(seconds(time), role, moving) for role, time, moving in truth.power_cuts]
        cuts = (cut.time for cut in truth.power_cuts if cut.role == "mount")
        self.unparked_cuts_s = [seconds(time) for time in cuts if not truth.mount(time).parked]

    def _read_the_mount(self, truth, times, clearance_deg):
        polar_deg, from_pole_deg = np.array([truth.axes_deg(time) for time in times]).T
        self.in_the_way = np.array([truth.from_park_deg(time) for time in times]) > clearance_deg
        self.lost = np.array([truth.position_lost(time) for time in times])
        self.at_home = np.hypot(polar_deg, from_pole_deg) < 1
        self.counterweight_deg = np.abs(polar_deg) - 90  # above the horizontal
        self.hour_angle = np.radians(polar_deg + np.where(from_pole_deg > 0, -90, 90))
        self.dec = np.radians(90 - np.abs(from_pole_deg)) * math.copysign(1, self.latitude_deg)
        self.altitude_deg = 90 - self._from_deg(0, math.radians(self.latitude_deg))
        # Over the second that follows.
        steps = (np.diff(axis, append=axis[-1]) for axis in (polar_deg, from_pole_deg))
        speed_deg_s = np.max([np.abs((step + 180) % 360 - 180) for step in steps], axis=0)
        self.slewing = speed_deg_s > 0.05
        travel = self.within((m.start_s - 1, m.end_s) for m in self._moves if m.device == "mount")
        self.tracking = ~(self.slewing | travel) & (speed_deg_s > SIDEREAL_DEG_PER_S / 2)

    def _read_the_sky(self, truth, times, config):
        safe = [truth.is_safe(time) for time in times[::NOTICE_S]]
        self.unsafe = ~np.repeat(safe, NOTICE_S)[: len(times)] | self.fault("weather", "rain wind")
        knots_s = np.arange(0, len(times) + 120, 120)
        knots = [self._start + timedelta(seconds=int(second)) for second in knots_s]
        suns = [local_position(sun_position(time), config.site.place, time) for time in knots]
        altitudes_deg = [sun.altitude_deg for sun in suns]
        sun_deg = np.interp(self.time_s, knots_s, altitudes_deg)
        rising = np.interp(self.time_s + 1, knots_s, altitudes_deg) > sun_deg
        night = config.night
        self.day = sun_deg > np.where(rising, night.observe_below_deg, night.open_below_deg)
        self.dark = sun_deg < night.observe_below_deg
        hour_angles = np.unwrap(np.radians([sun.hour_angle_deg for sun in suns]))
        decs = np.radians([sun_position(time).dec_deg for time in knots])
        sun = (np.interp(self.time_s, knots_s, angles) for angles in (hour_angles, decs))
        self.from_sun_deg = self._from_deg(*sun)

    def knowable_until_s(self):
        """The second combination that no software could detect. A mount falls silent at home,
        someone moves it, and it loses its power: it comes back saying home, as if it had stood."""
        silent_s = self.lasted_s(~(self.hears_mount & self.present))
        for second in np.flatnonzero(self.lost[1:] & ~self.lost[:-1]) + 1:
            if silent_s[second] > 1 and self.at_home[max(0, second - silent_s[second])]:
                return second - 1
        return math.inf

    def moves(self, device, kinds, by):
        return [
            move
            for move in self._moves
            if (move.device, move.by) == (device, by) and move.kind in kinds.split()
        ]

    def during(self, moves):
        """The seconds that lie wholly within these moves."""
        return self.within([(move.start_s, move.end_s - 1) for move in moves])

    def within(self, spans):
        inside = np.zeros(len(self.time_s), bool)
        for start_s, end_s in spans:
            inside |= (start_s <= self.time_s) & (self.time_s <= end_s)
        return inside

    def fault_spans(self, device, kinds):
        return [
            (fault.at_s, end_s)
            for fault, end_s in self._faults
            if fault.device == device and fault.kind in kinds.split()
        ]

    def fault(self, device, kinds):
        return self.within(self.fault_spans(device, kinds))

    def until_a_person_comes(self, start_s):
        return start_s, min((s for s in self.diary.visits_s if s > start_s), default=math.inf)

    def noticed_by_s(self, onset_s, able, wait_s=NOTICE_S):
        """When the daemon had first been `able` for `wait_s` on end, since the onset."""
        since_s = onset_s
        for second in range(int(onset_s), len(able)):
            if not able[second]:
                since_s = second + 1
            elif second >= since_s + wait_s:
                return since_s + wait_s
        return math.inf

    def still_noticing(self, onsets_s, able, wait_s=NOTICE_S):
        return self.within((s - 1, self.noticed_by_s(s, able, wait_s)) for s in onsets_s)

    def lasted_s(self, condition):
        """For how long it has been true without a break."""
        return self.time_s - np.maximum.accumulate(np.where(condition, -1, self.time_s))

    def lately(self, condition, seconds):
        """Whether it is true, or was within so many seconds."""
        return (self.lasted_s(~condition) <= seconds) & np.logical_or.accumulate(condition)

    def when(self, condition, what):
        """A rule's finding, if there is one."""
        for second in np.flatnonzero(condition)[:1]:
            yield float(second), what

    def _from_deg(self, hour_angle, dec):
        cosine = np.sin(self.dec) * np.sin(dec)
        cosine += np.cos(self.dec) * np.cos(dec) * np.cos(self.hour_angle - hour_angle)
        return np.degrees(np.arccos(np.clip(cosine, -1, 1)))

    def _seconds(self, time):
        return (time - self._start).total_seconds()
