"""Home-made Alpaca roofs, and domes."""

import asyncio

import pytest

from aureole_drivers.alpaca import AlpacaRoof
from aureole_drivers.errors import DeviceError, DeviceRefused
from tests.drivers.alpaca_stand_ins import (
    CLOSED,
    NOT_CONNECTED,
    OPEN,
    OPENING,
    SHUTTER_ERROR,
    HomeMadeRoof,
    TurningDome,
)
from tests.drivers.contract.backend import cancel
from tests.drivers.scripted_alpaca import (
    DRIVER_ERROR,
    INVALID_OPERATION,
    NOT_IMPLEMENTED,
    Driver,
    connected,
    in_virtual_time,
)

each_controller = pytest.mark.parametrize(
    "quirks",
    [{}, {"toggles": True, "lag_s": 3, "deaf_s": 1}],
    ids=["plain", "late, deaf and toggling"],
)


async def under_way(move, seconds):
    task = asyncio.create_task(move)
    await asyncio.sleep(seconds)
    assert not task.done()
    return task


@in_virtual_time
async def test_a_roof_that_is_closing_already_is_waited_for():
    driver = HomeMadeRoof(opening=1)
    driver.start(-1)
    async with connected(driver, AlpacaRoof) as roof:
        await roof.close()
    assert (driver.opening, driver.commands) == (0, [])


@each_controller
@pytest.mark.parametrize("after_s", [0.5, 6])
@pytest.mark.parametrize("cancelled", [False, True])
@in_virtual_time
async def test_a_roof_that_is_opening_is_halted_once_and_stays_closed(quirks, after_s, cancelled):
    async with connected(driver := HomeMadeRoof(**quirks), AlpacaRoof) as roof:
        opening = await under_way(roof.open(), after_s)
        if cancelled:
            await cancel(opening)
        await roof.close()
        assert (driver.opening, driver.is_moving) == (0, False)
        if not cancelled:
            with pytest.raises(DeviceRefused, match="overruled"):
                await opening
    assert (driver.commands.count("abortslew"), driver.starts) == (1, 2)


@each_controller
@pytest.mark.parametrize("after_s", [0.5, 6])
@pytest.mark.parametrize(("move", "opening"), [("open", 0), ("close", 1)])
@in_virtual_time
async def test_any_number_of_stops_halt_a_movement_once(quirks, after_s, move, opening):
    async with connected(driver := HomeMadeRoof(opening, **quirks), AlpacaRoof) as roof:
        await roof.stop()
        moving = await under_way(getattr(roof, move)(), after_s)
        await asyncio.gather(roof.stop(), roof.stop(), cancel(moving))
        for _ in range(3):
            assert not driver.is_moving
            await roof.stop()
            await asyncio.sleep(1)
        assert await roof.state() == "unknown"
    assert driver.commands == [f"{move}shutter", "abortslew"]


@in_virtual_time
async def test_each_new_movement_gets_its_halt():
    async with connected(driver := HomeMadeRoof(toggles=True), AlpacaRoof) as roof:
        for _ in range(3):
            driver.start(1)  # by hand
            await asyncio.sleep(2)
            await roof.stop()
            await asyncio.sleep(2)
            assert await roof.state() == "unknown"
    assert driver.commands == ["abortslew"] * 3


@in_virtual_time
async def test_a_roof_that_still_says_opening_after_its_halt_is_not_toggled_again():
    driver = Driver(
        cansetshutter=True,
        shutterstatus=OPENING,
        put_closeshutter=lambda _: driver.update(shutterstatus=CLOSED),
    )
    async with connected(driver, AlpacaRoof) as roof:
        for _ in range(4):
            await roof.stop()
            await asyncio.sleep(2)
        await roof.close()
    assert driver.commands == ["abortslew", "closeshutter"]


@each_controller
@in_virtual_time
async def test_a_cancelled_closing_goes_on_and_the_next_sends_nothing(quirks):
    async with connected(driver := HomeMadeRoof(1, **quirks), AlpacaRoof) as roof:
        await cancel(await under_way(roof.close(), 1))
        await roof.close()
    assert (driver.opening, driver.commands) == (0, ["closeshutter"])


@in_virtual_time
async def test_a_roof_that_cannot_be_halted_is_closed_once_it_has_opened():
    driver = HomeMadeRoof()
    driver["put_abortslew"] = NOT_IMPLEMENTED
    driver.start(1)
    async with connected(driver, AlpacaRoof) as roof:
        await roof.close()
    assert (driver.opening, driver.starts) == (0, 2)


@pytest.mark.parametrize(
    ("answer", "error", "complaint"),
    [
        (INVALID_OPERATION, DeviceRefused, "refuses to move"),
        (DRIVER_ERROR, DeviceError, "no"),
        (None, DeviceError, "is open, not closed"),
    ],
)
@in_virtual_time
async def test_a_standing_roof_that_does_not_close_is_told_once(answer, error, complaint):
    driver = Driver(cansetshutter=True, shutterstatus=OPEN, put_closeshutter=answer)
    async with connected(driver, AlpacaRoof) as roof:
        with pytest.raises(error, match=complaint):
            await roof.close()
    assert driver.commands == ["closeshutter"]


@pytest.mark.parametrize("status", [SHUTTER_ERROR, DRIVER_ERROR, 9, None])
@in_virtual_time
async def test_a_roof_whose_status_is_an_error_is_unknown_and_still_told_to_close(status):
    driver = Driver(
        cansetshutter=True,
        shutterstatus=status,
        put_closeshutter=lambda _: driver.update(shutterstatus=CLOSED),
    )
    async with connected(driver, AlpacaRoof) as roof:
        assert await roof.state() == "unknown"
        await roof.close()
        assert await roof.state() == "closed"
        driver.update(shutterstatus=NOT_CONNECTED, connected=False)
        with pytest.raises(DeviceError, match="disconnected"):
            await roof.state()


@in_virtual_time
async def test_a_roll_off_roof_that_says_slewing_is_not_closed_yet_and_is_no_dome():
    driver = Driver(cansetshutter=True, canslave=True, shutterstatus=CLOSED, slewing=True)
    async with connected(driver, AlpacaRoof) as roof:
        assert (await roof.state(), await roof.dome()) == ("moving", None)
        with pytest.raises(DeviceRefused, match="roof cannot follow"):
            await roof.slave_dome(True)


@in_virtual_time
async def test_a_dome_that_cannot_reverse_is_stopped_first_and_still_follows_the_mount():
    async with connected(driver := TurningDome(slaved=True), AlpacaRoof) as roof:
        driver.shutter.start(1)
        await asyncio.sleep(2)
        await roof.close()
    assert (driver.shutter.opening, driver["slaved"]) == (0, True)
    assert driver.commands.count("abortslew") == 1


@pytest.mark.parametrize("answers", [{}, {"atpark": True}], ids=["plain", "always at park"])
@in_virtual_time
async def test_opening_unparks_a_dome_where_it_stands(answers):
    async with connected(driver := TurningDome(**answers), AlpacaRoof) as roof:
        assert (await roof.dome()).parked
        opening = await under_way(roof.open(), 2)
        assert not (await roof.dome()).moving
        await opening
        await roof.open()
        dome = await roof.dome()
    assert (dome.parked, dome.azimuth_deg) == (False, 100)
    assert driver.commands == ["openshutter", "slewtoazimuth"]


@pytest.mark.parametrize(
    ("quirks", "goal_deg", "end_deg"),
    [({}, -230, 130), ({"lag_s": 2}, 104, 104), ({"dead_band_deg": 3}, 102, 100)],
)
@in_virtual_time
async def test_a_turn_is_over_when_the_dome_has_arrived(quirks, goal_deg, end_deg):
    async with connected(driver := TurningDome(**quirks), AlpacaRoof) as roof:
        await roof.turn_dome(goal_deg)
        assert (driver.azimuth_deg, driver.is_turning) == (end_deg, False)


@pytest.mark.parametrize(
    ("answers", "complaint"),
    [({"put_slewtoazimuth": None}, "stopped 80° from"), ({"azimuth": 1.9e14}, "impossible")],
)
@in_virtual_time
async def test_a_dome_that_does_not_arrive_is_an_error(answers, complaint):
    async with connected(TurningDome(**answers), AlpacaRoof) as roof:
        with pytest.raises(DeviceError, match=complaint):
            await roof.turn_dome(180)


@pytest.mark.parametrize("lag_s", [0, 2])
@in_virtual_time
async def test_a_cancelled_turn_is_halted_once_even_before_it_shows(lag_s):
    async with connected(driver := TurningDome(lag_s), AlpacaRoof) as roof:
        await cancel(await under_way(roof.turn_dome(300), 1))
        await roof.stop()
        await asyncio.sleep(60)
        assert driver.azimuth_deg <= 105
    assert driver.commands == ["slewtoazimuth", "abortslew"]


@in_virtual_time
async def test_a_cancelled_turn_does_not_stop_a_closing_shutter():
    async with connected(driver := TurningDome(), AlpacaRoof) as roof:
        await roof.open()
        turning = await under_way(roof.turn_dome(300), 1)
        closing = await under_way(roof.close(), 1)
        await cancel(turning)
        await closing
    assert "abortslew" not in driver.commands


@in_virtual_time
async def test_a_stop_ends_the_slaving_of_a_dome_that_stands():
    async with connected(driver := TurningDome(slaved=True), AlpacaRoof) as roof:
        await roof.stop()
    assert (driver["slaved"], driver.commands) == (False, ["slaved"])


@in_virtual_time
async def test_parking_unslaves_a_dome_and_is_not_asked_of_a_parked_one():
    async with connected(driver := TurningDome(lag_s=2), AlpacaRoof) as roof:
        await roof.turn_dome(120)
        await roof.slave_dome(True)
        for _ in range(2):
            await roof.park_dome()
            assert (await roof.dome()).parked
    assert driver.commands == ["slewtoazimuth", "slaved", "slaved", "park"]
