"""The supervisor around a mount and a roof, where a second try or a reconnection can do harm."""

import asyncio

import pytest

from aureole_drivers.address import parse_address
from aureole_drivers.clock import SystemClock, monotonic
from aureole_drivers.errors import BadAddress, DeviceBusy, DeviceError, DeviceRefused, DeviceTimeout
from tests.drivers.supervised import CAPELLA, count_calls, keep_calling, supervised, until_it_works
from tests.support.adapters import remote_as

SAFETY_COMMANDS = [
    ("mount", "park", ()),
    ("mount", "abort", ()),
    ("mount", "set_tracking", (False,)),
    ("roof", "close", ()),
    ("roof", "stop", ()),
    ("roof", "slave_dome", (False,)),
    ("roof", "park_dome", ()),
]
OTHER_COMMANDS = [
    ("mount", "slew", (CAPELLA,)),
    ("mount", "unpark", ()),
    ("mount", "find_home", ()),
    ("mount", "set_tracking", (True,)),
    ("mount", "pulse_guide", ("north", 0.1)),
    ("roof", "open", ()),
    ("roof", "turn_dome", (90,)),
    ("roof", "slave_dome", (True,)),
]


def replace(device, method, error=None):
    """The device's method only notes its calls from now on, and raises `error`."""
    calls = []

    async def note(*arguments):
        calls.append(arguments)
        if error:
            raise error

    setattr(device, method, note)
    return calls


async def observe(rig):
    await asyncio.gather(rig.dev.roof.open(), rig.dev.mount.unpark())
    await rig.dev.mount.slew(CAPELLA)


@pytest.mark.parametrize(("role", "method", "arguments"), SAFETY_COMMANDS + OTHER_COMMANDS)
@supervised(power=True)
async def test_a_failed_command_is_not_repeated_nor_held_against_a_device_that_answers(
    rig, role, method, arguments
):
    calls = replace(getattr(rig.raw, role), method, DeviceError("stalled"))
    connections = count_calls(getattr(rig.raw, role), "connect")
    for _ in range(10):
        with pytest.raises(DeviceError, match="stalled"):
            await getattr(getattr(rig.dev, role), method)(*arguments)
        await asyncio.sleep(10)
    assert calls == [arguments] * 10
    assert len(connections) == 1
    assert rig.kinds(role) == ["connected"]


@pytest.mark.parametrize(("role", "method", "arguments"), SAFETY_COMMANDS + OTHER_COMMANDS)
@supervised()
async def test_only_safety_commands_are_made_while_backing_off(rig, role, method, arguments):
    device, calls = getattr(rig.dev, role), replace(getattr(rig.raw, role), method)
    rig.fault("disconnect", role, duration_s=0.5)
    for _ in range(2):
        with pytest.raises(DeviceError):
            await device.state()
    await asyncio.sleep(0.6)
    if (role, method, arguments) in SAFETY_COMMANDS:
        await getattr(device, method)(*arguments)
        assert calls == [arguments]
    else:
        with pytest.raises(DeviceError, match="does not answer"):
            await getattr(device, method)(*arguments)
        assert not calls


@pytest.mark.parametrize("role", ["mount", "roof"])
@pytest.mark.parametrize("outage_s", [3.5, 61.5, 600.5])
@supervised()
async def test_it_is_read_within_seconds_of_its_links_return(rig, role, outage_s):
    device = getattr(rig.dev, role)
    rig.fault("disconnect", role, duration_s=outage_s)
    assert await until_it_works(device.state, 700) - outage_s <= 4


@pytest.mark.parametrize(
    ("role", "method", "arguments"),
    [("mount", "park", ()), ("mount", "slew", (CAPELLA,)), ("roof", "open", ())],
)
@supervised(power=True)
async def test_readings_that_fail_during_a_move_cost_neither_link_nor_power(
    rig, role, method, arguments
):
    await rig.dev.mount.unpark()
    raw, device = getattr(rig.raw, role), getattr(rig.dev, role)
    move, state = getattr(raw, method), raw.state

    async def unreadable_for_100_s(*arguments):
        replace(raw, "state", DeviceError("garbled"))
        await asyncio.sleep(100)
        raw.state = state
        await move(*arguments)

    setattr(raw, method, unreadable_for_100_s)
    await device.state()
    connections = count_calls(raw, "connect")
    await asyncio.gather(getattr(device, method)(*arguments), keep_calling(device.state, 100))
    assert not connections
    assert rig.kinds(role) == ["connected"]


@supervised(power=True)
async def test_a_device_that_is_busy_has_not_failed(rig):
    replace(rig.raw.mount, "state", DeviceBusy("parking"))
    await keep_calling(rig.dev.mount.state, 200)
    assert rig.kinds("mount") == ["connected"]


@supervised(power=True)
async def test_a_device_found_busy_keeps_its_power_for_as_long_as_a_move_may_take(rig):
    replace(rig.raw.mount, "connect", DeviceBusy("parking"))
    await keep_calling(rig.dev.mount.state, 295)
    assert not rig.asked_to_cut
    await keep_calling(rig.dev.mount.state, 30)
    assert rig.asked_to_cut == ["mount"]


@supervised(power=True)
async def test_power_is_cut_only_with_permission_and_as_soon_as_it_is_given(rig):
    rig.power_may_be_cut = False
    switchings = count_calls(rig.raw.power_switch, "set_power")
    rig.fault("disconnect", "mount", until="power_cycle")
    await keep_calling(rig.dev.mount.state, 120)
    assert set(rig.asked_to_cut) == {"mount"}
    assert not switchings
    assert rig.kinds("mount") == ["failed", "down"]
    rig.power_may_be_cut = True
    assert await until_it_works(rig.dev.mount.state, 60) < 20
    assert rig.kinds("mount").count("power_cycle") == 1


@supervised(power=True)
async def test_permission_is_not_asked_for_a_cut_that_cannot_be_made(rig):
    rig.fault("disconnect", "power_switch")
    rig.fault("disconnect", "mount")
    await keep_calling(rig.dev.mount.state, 300)
    assert not rig.asked_to_cut
    assert "down" in rig.kinds("power_switch")


@pytest.mark.parametrize(
    ("role", "move", "arguments", "stop"),
    [
        ("mount", "slew", (CAPELLA,), "abort"),
        ("mount", "unpark", (), "park"),
        ("mount", "park", (), "abort"),
        ("roof", "open", (), "close"),
        ("roof", "close", (), "stop"),
        ("roof", "turn_dome", (90,), "park_dome"),
    ],
)
@supervised()
async def test_a_move_overruled_while_it_waits_for_its_connection_never_starts(
    rig, role, move, arguments, stop
):
    raw, device = getattr(rig.raw, role), getattr(rig.dev, role)
    moves, stops = replace(raw, move), replace(raw, stop)
    rig.fault("hang", role, duration_s=5)
    moving = asyncio.create_task(getattr(device, move)(*arguments))
    await asyncio.sleep(1)
    await getattr(device, stop)()
    with pytest.raises(DeviceRefused, match="overruled"):
        await moving
    assert (moves, stops) == ([], [()])


@supervised()
async def test_moves_that_we_stop_are_no_fault_and_do_not_start_again(rig):
    mount, roof = rig.dev.mount, rig.dev.roof
    await mount.unpark()
    await mount.slew(CAPELLA)
    moves = asyncio.gather(mount.park(), roof.open(), return_exceptions=True)
    await asyncio.sleep(3)
    await asyncio.gather(mount.abort(), roof.close())
    assert [type(outcome) for outcome in await moves] == [DeviceRefused] * 2
    assert not rig.truth.mount().slewing
    assert rig.truth.roof() == "closed"
    assert {event.kind for event in rig.events} == {"connected"}


@pytest.mark.parametrize("hangs_after_s", [0, 7])
@pytest.mark.parametrize(("role", "method"), [("roof", "close"), ("mount", "park")])
@supervised()
async def test_a_move_does_not_wait_out_a_hung_link_and_the_next_gets_a_fresh_one(
    rig, role, method, hangs_after_s
):
    await observe(rig)
    start_s, command = monotonic(), getattr(getattr(rig.dev, role), method)
    move = asyncio.create_task(command())
    if hangs_after_s:
        await asyncio.sleep(hangs_after_s)
    rig.fault("hang", role, until="reconnect")
    with pytest.raises(DeviceTimeout):
        await move
    await command()
    assert monotonic() - start_s < 60
    assert rig.truth.roof() == "closed" if role == "roof" else rig.truth.mount().parked


@supervised()
async def test_a_slow_roof_that_keeps_answering_is_given_its_time(rig):
    open_ = rig.raw.roof.open

    async def slowly():
        await asyncio.sleep(200)
        await open_()

    rig.raw.roof.open = slowly
    await rig.dev.roof.open()
    assert rig.kinds("roof") == ["connected"]


@supervised()
async def test_tracking_that_does_not_stop_is_noticed(rig):
    await observe(rig)
    rig.fault("stuck_tracking")
    with pytest.raises(DeviceError, match="tracking did not stop"):
        await rig.dev.mount.set_tracking(False)


@pytest.mark.parametrize(("role", "method"), [("roof", "close"), ("mount", "park")])
@supervised()
async def test_a_move_that_is_answered_before_it_shows_is_left_to_its_caller(rig, role, method):
    await observe(rig)
    calls = replace(getattr(rig.raw, role), method)
    await getattr(getattr(rig.dev, role), method)()
    assert len(calls) == 1
    assert rig.kinds(role) == ["connected"]


@supervised(optional=("roof", "watchdog"))
async def test_the_watchdog_is_fed_while_backing_off_and_acts_only_when_it_goes_hungry(rig):
    watchdog = rig.dev.watchdog
    await observe(rig)
    await watchdog.feed(10)
    rig.fault("disconnect", "watchdog", duration_s=8)
    await keep_calling(lambda: watchdog.feed(10), 60)
    await watchdog.disarm()
    await asyncio.sleep(300)
    assert (rig.truth.mount().parked, rig.truth.roof()) == (False, "open")
    await watchdog.feed(10)
    await asyncio.sleep(300)
    assert (rig.truth.mount().parked, rig.truth.roof()) == (True, "closed")


def test_an_alpaca_address_cannot_be_a_watchdog():
    with pytest.raises(BadAddress, match="INDI's WatchDog"):
        remote_as("watchdog")(parse_address("alpaca://localhost/switch/0"), SystemClock())
