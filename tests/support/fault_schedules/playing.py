"""The whole daemon through one schedule, with an operator, and a person who answers alarms."""

import asyncio
import contextlib
import copy
import math
import random
from unittest import mock

import aureole_retrieval
from aureole_daemon.core.errors import BadInput
from aureole_db.models import Event, StoredFrame
from aureole_drivers.clock import monotonic
from tests.support.campaign import light, run_campaign
from tests.support.fault_schedules.drawing import LAST_ONSET_S
from tests.support.fault_schedules.duties import IDLE_S, RESUME_S
from tests.support.fault_schedules.history import Diary
from tests.support.outages import Outages

# Few frames, and small: storing and fitting them would be most of the cost.
_TABLES = {"gate": {"exposure_s": 60}, "night": {"darks": 0, "flats": 0}}
_RESTART_S = 10  # systemd's pause
_ANSWERS_AFTER_S = 90
_VISITS = 2
_AFTER_DAWN_S = 500


def play(schedule, folder):
    """The campaign when it is over, and the diary that was kept beside it."""
    diary = Diary()
    with _one_real_fit():
        campaign = run_campaign(
            folder,
            scenario_of(schedule),
            lambda running: _Play(schedule, running, diary).run(),
            schedule.start,
        )
    return campaign, diary


def scenario_of(schedule):
    site = {
        "latitude_deg": schedule.site.latitude_deg,
        "longitude_deg": schedule.site.longitude_deg,
    }
    scenario = light(
        seed=schedule.seed,
        faults=schedule.faults,
        optional=schedule.optional,
        hardware=schedule.hardware,
        tables=_TABLES | {"site": site, "safety": schedule.safety},
    )
    if schedule.park_is_configured:
        mount = scenario.config().mount.model_dump(exclude_unset=True)
        place = schedule.hardware.get("park_position")
        mount["park_declination_deg"] = (
            place[1] if place else math.copysign(90, site["latitude_deg"])
        )
        scenario.tables["mount"] = mount | ({"park_hour_angle_deg": place[0]} if place else {})
    return scenario


_fits = []


def _one_real_fit():
    """No rule reads a retrieval's numbers, so every frame is given those of the first."""
    retrieve = aureole_retrieval.retrieve

    def remembered(*arguments, **options):
        if not _fits:
            _fits.append(retrieve(*arguments, **options))
        return copy.copy(_fits[0])

    return mock.patch.object(aureole_retrieval, "retrieve", remembered)


class _Play:
    def __init__(self, schedule, campaign, diary):
        self._schedule, self._campaign, self._diary = schedule, campaign, diary
        self._began_s = monotonic()
        self._one_at_a_time = asyncio.Lock()
        self._running = True

    async def run(self):
        campaign, schedule = self._campaign, self._schedule
        if schedule.star:
            with contextlib.suppress(BadInput):  # too near its limit already
                campaign.controls.choose_target(schedule.star)
        keeping = asyncio.create_task(self._diary.keep(campaign.simulated, self._alarm_stands))
        self._listen()
        try:
            with Outages(campaign.folder) as outages:
                await asyncio.gather(
                    self._let_the_faults_work(),
                    *(self._trouble(outages, *trouble) for trouble in schedule.troubles),
                )
            campaign.faults.end_all()
            await self._answer_alarms_until_all_is_well()
        finally:
            keeping.cancel()

    def _now_s(self):
        return monotonic() - self._began_s

    def _alarm_stands(self):
        return self._running and bool(self._campaign.status.alarms)

    def _listen(self):
        feed = self._campaign.observatory.feed
        publish = feed.publish

        def note(row):
            if isinstance(row, Event):
                self._diary.events.append((self._now_s(), f"[{row.level}] {row.message}"))
            elif isinstance(row, StoredFrame) and row.kind == "aureole" and row.accepted:
                self._diary.frames_s.append(self._now_s())
            publish(row)

        feed.publish = note

    def _has_a_frame_since(self, time_s):
        return any(frame_s > time_s for frame_s in self._diary.frames_s)

    async def _let_the_faults_work(self):
        """Endless faults get as long as the slowest alarm may take. A daemon that is still
        observing after some minutes, with no limit ahead, has shown that it can live with them."""
        schedule = self._schedule
        ends_s = [fault.at_s + fault.duration_s for fault in schedule.faults]
        last_s = max(fault.at_s for fault in schedule.faults)
        await asyncio.sleep(max([last_s + 30, *filter(math.isfinite, ends_s)]))
        if all(map(math.isfinite, ends_s)):
            return
        enough_s = LAST_ONSET_S + (_AFTER_DAWN_S + 100 if schedule.into_dawn else IDLE_S + 240)
        proven_s = last_s + 200
        if schedule.star:
            proven_s = max(proven_s, 240 * (schedule.safety["hour_angle_limit_deg"] + 1))
        while self._now_s() < enough_s and not self._has_a_frame_since(proven_s):  # noqa: ASYNC110
            await asyncio.sleep(10)

    async def _trouble(self, outages, kind, at_s, duration_s):
        await asyncio.sleep(at_s)
        if kind == "clock":
            await self._step_the_clock(duration_s)
        elif kind == "disk":
            await outages.disk_full_for(duration_s)
        elif kind == "database":
            await outages.database_away_for(duration_s)
        elif kind in ("crash", "restart"):
            await self._restart(crash=kind == "crash")
        else:
            async with self._hands_off(stop=kind == "stop"):
                await asyncio.sleep(duration_s)

    async def _step_the_clock(self, duration_s):
        chance, clock = random.Random(self._schedule.seed), self._campaign.clock
        step_s = chance.choice([-1, 1]) * chance.choice([5, 90, 3600, 12 * 3600])
        with self._span(self._diary.clock_wrong):
            clock.step(step_s)
            await asyncio.sleep(duration_s)
            clock.step(-step_s)

    async def _restart(self, crash):
        campaign = self._campaign
        async with self._one_at_a_time:
            if crash:
                await campaign.crash()
            else:
                with self._span(self._diary.shutting_down):
                    await campaign.stop()
            with self._span(self._diary.absent):
                self._running = False
                await asyncio.sleep(_RESTART_S)
                campaign.begin()
                self._listen()
                self._running = True

    @contextlib.asynccontextmanager
    async def _hands_off(self, stop=False):
        """The daemon may be restarted meanwhile, and must still keep its hands off."""
        diary = self._diary
        async with self._one_at_a_time:
            controls = self._campaign.controls
            controls.stop() if stop else controls.hands_off()
            diary.stops_s += [self._now_s()] * stop
            diary.hands_off.append([self._now_s(), math.inf])
        yield
        async with self._one_at_a_time:
            self._campaign.controls.resume()
            end_s = self._now_s()
            for span in diary.hands_off:
                span[1] = min(span[1], end_s)

    @contextlib.contextmanager
    def _span(self, spans):
        start_s = self._now_s()
        yield
        spans.append([start_s, self._now_s()])

    async def _answer_alarms_until_all_is_well(self):
        """Nobody comes unless an alarm calls."""
        diary, into_dawn = self._diary, self._schedule.into_dawn
        since_s = quiet_s = self._now_s()
        patience_s = _AFTER_DAWN_S if into_dawn else RESUME_S
        while self._now_s() < max(since_s, LAST_ONSET_S) + patience_s:
            await asyncio.sleep(5)
            if not into_dawn and self._has_a_frame_since(since_s + _TABLES["gate"]["exposure_s"]):
                break
            if not self._alarm_stands():
                quiet_s = self._now_s()
            elif self._now_s() - quiet_s > _ANSWERS_AFTER_S and len(diary.visits_s) < _VISITS:
                await self._visit()
                since_s = quiet_s = self._now_s()
        diary.resume_from_s = None if into_dawn else since_s

    async def _visit(self):
        campaign, truth = self._campaign, self._campaign.truth
        async with self._hands_off():
            await asyncio.sleep(30)
            mount = truth.mount()
            if (
                truth.position_lost()
                or mount.slewing
                or not (mount.parked or truth.roof() == "open")
            ):
                campaign.simulated.rig.mount.rehome_by_hand()
            if truth.roof() not in ("open", "closed"):
                campaign.faults.start("foreign_close", duration_s=0)
            await asyncio.sleep(30)
            with contextlib.suppress(BadInput):  # the alarm was not for a latched fault
                campaign.controls.clear_fault()
            self._diary.visits_s.append(self._now_s())
