"""One part that runs from place to place at an even speed: a roof, or a dome's ring."""

import bisect
from typing import NamedTuple

from aureole_simulators.devices.base import World
from aureole_simulators.devices.motor import Motion, Motor
from aureole_simulators.records import Move, Mover

_RUNS_KEPT = 4000


class _Run(NamedTuple):
    start_s: float
    end_s: float
    first: float
    last: float


class Travel:
    """Where the part is, now and in the recent past, and the motor that drives it."""

    def __init__(self, world: World, place: float) -> None:
        self._timeline = world.sky.timeline
        self._runs = [_Run(0.0, 0.0, place, place)]
        self.motor = Motor(
            "roof", self._timeline, lambda ended: world.records.moves.append(self.move(ended))
        )

    def place(self, time_s: float) -> float:
        run = self._run(time_s)
        if not run.start_s <= time_s < run.end_s:
            return run.last
        progress = (time_s - run.start_s) / (run.end_s - run.start_s)
        return run.first + progress * (run.last - run.first)

    def moving(self, time_s: float) -> bool:
        run = self._run(time_s)
        return run.start_s <= time_s < run.end_s

    def start(self, kind: str, by: Mover, goal: float, duration_s: float) -> Motion:
        self.stop()
        motion = self.motor.start(kind, by, duration_s)
        self._runs.append(_Run(motion.start_s, motion.end_s, self.place(motion.start_s), goal))
        if len(self._runs) > _RUNS_KEPT:
            del self._runs[: _RUNS_KEPT // 10]
        return motion

    def stop(self) -> None:
        if self.moving(now_s := self._timeline.now_s()):
            self._runs[-1] = self._runs[-1]._replace(end_s=now_s, last=self.place(now_s))
        self.motor.stop()

    def move(self, motion: Motion) -> Move:
        utc = self._timeline.utc
        return Move("roof", motion.kind, utc(motion.start_s), utc(motion.end_s), by=motion.by)

    def _run(self, time_s: float) -> _Run:
        if time_s >= self._runs[-1].start_s:
            return self._runs[-1]
        index = bisect.bisect_right(self._runs, time_s, key=lambda run: run.start_s)
        return self._runs[max(0, index - 1)]
