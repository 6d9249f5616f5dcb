"""Each lie, and the dome, as a bare client of either server sees them.

The servers run in real time, but the devices' time stands still until a test lets some pass.
"""

import asyncio
import contextlib
import heapq
import itertools
from types import SimpleNamespace
from unittest import mock

import pytest

from aureole_drivers.clock import LoopClock
from aureole_simulators import Hardware, SimulatedObservatory
from aureole_simulators.servers import serve
from aureole_simulators.timeline import Timeline
from tests.simulators.wire_clients import Alpaca, Indi, Refused
from tests.support.simulated import EVENING, WEST_ACTON

pytestmark = pytest.mark.integration


class SteppedTimeline(Timeline):
    def __init__(self, start):
        super().__init__(start)
        self._now_s, self._due, self._order = 0.0, [], itertools.count()

    def now_s(self):
        return self._now_s

    def call_later(self, delay_s, callback):
        timer = asyncio.Handle(callback, (), asyncio.get_running_loop())
        heapq.heappush(self._due, (self._now_s + delay_s, next(self._order), timer, callback))
        return timer

    async def let_pass(self, seconds):
        end_s = self._now_s + seconds
        while self._due and self._due[0][0] <= end_s:
            self._now_s, _, timer, callback = heapq.heappop(self._due)
            if not timer.cancelled():
                callback()
        self._now_s = end_s
        await asyncio.sleep(0.01)  # the servers notice what has ended


@pytest.fixture(params=[Indi, Alpaca])
def on_the_wire(request):
    @contextlib.asynccontextmanager
    async def start(*fault, on_star=True, **hardware):
        """Open and tracking at Dec 30°, east of the meridian; or else parked and closed."""
        with mock.patch("aureole_simulators.observatory.Timeline", SteppedTimeline):
            hardware = Hardware(["roof", "weather"], (80, 80), **hardware)
            simulated = SimulatedObservatory(WEST_ACTON, LoopClock(EVENING), hardware=hardware)
        async with serve(simulated) as servers, request.param.to(servers) as client:
            client.let_pass = simulated.rig.world.sky.timeline.let_pass
            for role in ("mount", "roof", "weather"):
                await client.connect(role)
            if on_star:
                await client.order("open")
                await client.order("unpark")
                simulated.rig.mount.order_tracking(True)
                await client.order("slew", ((await client.mount()).sidereal_h + 2) % 24, 30)
                await client.let_pass(60)
            if fault:
                simulated.faults.start(*fault)
            async with asyncio.timeout(60):
                yield client, simulated.truth

    return start


async def after(client, seconds, *order):
    if order:
        await client.order(*order)
    await client.let_pass(seconds)
    return await client.mount()


async def roof_after(client, seconds, order=None):
    if order:
        await client.order(order)
    await client.let_pass(seconds)
    return await client.roof()


@pytest.mark.parametrize(
    ("kind", "dec_deg"), [("false_park", 30), ("short_park", 60), ("pulse_stops_park", 33.5)]
)
async def test_it_says_parked_in_the_wrong_place(on_the_wire, kind, dec_deg):
    async with on_the_wire(kind) as (client, truth):
        await client.order("pulse north", 1000)
        said = await after(client, 60, "park")
        assert said.parked and not said.slewing and not truth.mount().parked
        assert said.dec_deg == pytest.approx(dec_deg, abs=0.1)


async def test_a_park_is_answered_before_it_shows(on_the_wire):
    async with on_the_wire("early_answer", "mount") as (client, truth):
        seen = [await after(client, 1, "park"), await after(client, 2)]
        assert truth.mount().slewing
        seen.append(await after(client, 60))
        flags = [(said.parked, said.slewing) for said in seen]
        assert flags == [(True, False), (False, True), (True, False)]


async def test_a_slow_unpark_says_parked(on_the_wire):
    async with on_the_wire("slow_unpark", on_star=False) as (client, _):
        assert (await after(client, 19, "unpark")).parked
        assert not (await after(client, 2)).parked


async def test_a_stale_mount_obeys_unseen(on_the_wire):
    async with on_the_wire("stale_values", "mount") as (client, truth):
        before = await client.mount()
        assert await after(client, 60, "park") == before
        assert truth.mount().parked


async def test_hidden_tracking(on_the_wire):
    async with on_the_wire("hidden_tracking") as (client, _):
        before, said = await client.mount(), await after(client, 600, "stop tracking")
        assert not said.tracking and said.ra_h == pytest.approx(before.ra_h, abs=1e-5)


@pytest.mark.parametrize(
    ("kind", "side"), [("stuck_side", "east"), ("reversed_side", "east"), ("no_side", None)]
)
async def test_a_wrong_side(on_the_wire, kind, side):
    async with on_the_wire(kind) as (client, truth):
        assert ((await client.mount()).side, truth.mount().pier_side) == (side, "west")


async def test_a_slow_clock_chooses_the_side(on_the_wire):
    async with on_the_wire("slow_clock") as (client, truth):
        sidereal_h = truth.mount().sidereal_time_deg / 15
        assert 60 * (sidereal_h - (await client.mount()).sidereal_h) == pytest.approx(16, abs=0.1)
        assert (await after(client, 60, "slew", sidereal_h - 0.2, 30)).side == "west"


async def test_silent_when_parked(on_the_wire):
    async with on_the_wire("silent_when_parked", park_position=(-60, 20)) as (client, _):
        said = await after(client, 60, "park")
        assert (said.parked, said.ra_h, said.dec_deg) == (True, 0, 0)
        assert (await after(client, 1, "unpark")).dec_deg == pytest.approx(20)


async def test_a_lost_position_is_found_by_the_home_sensors(on_the_wire):
    async with on_the_wire("lost_position", home_sensors=True) as (client, truth):
        with pytest.raises(Refused):
            await client.mount()
        await client.let_pass(21)
        await client.connect("mount")
        assert (await client.mount()).dec_deg == 90 and truth.position_lost()
        assert (await after(client, 5, "home")).slewing
        assert (await after(client, 60)).dec_deg == 90 and truth.axes_deg() == (0, 0)


@pytest.mark.parametrize(("kind", "flagged"), [("foreign_slew", True), ("runaway", False)])
async def test_a_move_that_we_did_not_ask_for_shows_and_can_be_aborted(on_the_wire, kind, flagged):
    async with on_the_wire(kind) as (client, truth):
        before, said = await client.mount(), await after(client, 5)
        assert said.slewing == flagged
        assert abs(said.dec_deg - before.dec_deg) + 15 * abs(said.ra_h - before.ra_h) > 9
        await after(client, 1, "abort")
        assert not truth.mount().slewing


@pytest.mark.parametrize(("kind", "end"), [("foreign_open", "open"), ("foreign_close", "closed")])
async def test_someone_else_moves_the_roof(on_the_wire, kind, end):
    async with on_the_wire(kind, on_star=end == "closed") as (client, _):
        assert [await roof_after(client, 5), await roof_after(client, 20)] == ["moving", end]


async def test_a_roof_says_closed_after_it_has_begun_to_open(on_the_wire):
    async with on_the_wire("early_answer", "roof", on_star=False) as (client, _):
        steps = (1, "open"), (0.5, "stop"), (1, "close"), (20, None)
        seen = [await roof_after(client, *step) for step in steps]
        assert seen == ["closed", "closed", "moving", "open"]


async def test_a_stale_roof_obeys_unseen(on_the_wire):
    async with on_the_wire("stale_values", "roof") as (client, truth):
        assert (await roof_after(client, 30, "close"), truth.roof()) == ("open", "closed")


async def test_a_toggle_button(on_the_wire):
    async with on_the_wire("toggle_button", on_star=False) as (client, _):
        assert await roof_after(client, 5, "stop") == "moving"
        with pytest.raises(Refused, match=r"0x40b|is moving"):
            await client.order("close")
        assert await roof_after(client, 5, "stop") == "unknown"
        assert await roof_after(client, 6, "stop") == "closed"


async def test_frozen_weather(on_the_wire):
    async with on_the_wire("frozen_weather", "weather", 10) as (client, _):
        winds = []
        for _ in range(4):
            winds.append(await client.wind())
            await client.let_pass(6)
        assert winds[0] == winds[1] != winds[2] != winds[3]


async def test_a_dome_follows_only_once_it_is_unparked_and_parks_again(on_the_wire):
    async with on_the_wire(dome=True) as (client, truth):
        await after(client, 60, "slew", ((await client.mount()).sidereal_h - 2) % 24, 30)
        await after(client, 100, "slave")
        dome = await client.dome()
        assert dome == SimpleNamespace(azimuth_deg=90, parked=True, can_slave=True, slaved=True)
        for order in ("stop", "unpark dome", "slave"):
            await client.order(order)
        await client.let_pass(100)
        assert truth.sees_sky() and 200 < (await client.dome()).azimuth_deg < 300
        await after(client, 5, "park dome")
        assert not (await client.dome()).parked
        await client.let_pass(100)
        assert (await client.dome()).parked and not truth.sees_sky()


async def test_a_dome_without_slaving_is_turned_by_its_client(on_the_wire):
    async with on_the_wire(dome=True, dome_slaves=False) as (client, _):
        await client.order("unpark dome")
        await after(client, 10, "turn", 300)
        dome = await client.dome()
        assert (dome.azimuth_deg, dome.can_slave) == (pytest.approx(60), False)
