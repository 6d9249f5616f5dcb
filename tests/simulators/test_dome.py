"""The dome: its geometry against cases worked by hand, and what it does to the light."""

import asyncio
import math

import pytest

from aureole_drivers.astrometry import Site, SkyPosition, local_position, sidereal_time_deg
from aureole_drivers.devices import ExposureRequest, Region
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_retrieval.errors import InputError
from aureole_simulators import Hardware
from aureole_simulators.devices.slit import DomeGeometry
from tests.support.simulated import EVENING, WEST_ACTON, connected, tracking, virtual

DOMED = Hardware(["roof"], dome=True)
CENTRED = DomeGeometry(5, 1, 0, 0, 0, optics_offset_m=3)


@pytest.mark.parametrize(
    ("geometry", "pointing_deg", "crossing_m"),
    [
        # At the zenith, from the east and the west of the pier: a 3-4-5 triangle.
        (CENTRED, (40, -90, 0, 40), (3, 0, 4)),
        (CENTRED, (40, 90, 0, 40), (-3, 0, 4)),
        (CENTRED, (-40, -90, 0, -40), (3, 0, 4)),
        # On the equator, at home: the optics are above the axis, and look due north.
        (CENTRED, (0, 0, 90, 90), (0, 4, 3)),
        (DomeGeometry(13, 1, 3, -4, 7, 0), (40, -90, 0, 40), (-4, 3, 12)),
    ],
)
def test_the_line_of_sight_meets_the_dome(geometry, pointing_deg, crossing_m):
    assert geometry.crossing_m(*pointing_deg) == pytest.approx(crossing_m, abs=1e-9)


def test_the_slit_has_parallel_edges_and_ends_just_past_the_zenith():
    edge_deg = math.degrees(math.asin(0.5 / 3))
    assert CENTRED.passes((3, 0, 4), 90 + edge_deg - 0.1)
    assert not CENTRED.passes((3, 0, 4), 90 + edge_deg + 0.1)
    assert not CENTRED.passes((3, 0, 4), 270)
    assert CENTRED.passes((0.4, 0, 4.98), 270)


@virtual
async def test_the_star_shows_only_once_the_slaved_slit_has_arrived():
    observatory = await tracking("clear", star="Deneb", hardware=DOMED)
    equipment, truth = observatory.equipment, observatory.truth
    request = ExposureRequest(1, 4, Region(395, 293, 40, 30))
    assert (await equipment.aureole_camera.expose(request)).pixels.max() < 3000
    await equipment.roof.slave_dome(True)
    await asyncio.sleep(20)
    assert (await equipment.roof.dome()).moving and not truth.sees_sky()
    await asyncio.sleep(50)
    assert (await equipment.aureole_camera.expose(request)).pixels.max() > 30_000
    await asyncio.sleep(3600)
    assert truth.sees_sky()
    with pytest.raises(DeviceRefused, match="slaved"):
        await equipment.roof.turn_dome(0)


@pytest.mark.parametrize("site", [WEST_ACTON, Site(-31, 149)])
@pytest.mark.parametrize(("hour_angle_deg", "east_of_star"), [(5, True), (-5, False)])
@virtual
async def test_a_slit_at_the_stars_own_azimuth_misses_the_offset_optics(
    site, hour_angle_deg, east_of_star
):
    observatory = await connected(site=site, hardware=DOMED)
    equipment, truth = observatory.equipment, observatory.truth
    star = SkyPosition(sidereal_time_deg(site, EVENING) - hour_angle_deg, site.latitude_deg / 2)
    await equipment.roof.open()
    await equipment.mount.unpark()
    await equipment.mount.slew(star)
    azimuth_deg = local_position(star, site, truth.now()).azimuth_deg
    await equipment.roof.turn_dome(azimuth_deg)
    assert not truth.sees_sky()
    await equipment.roof.slave_dome(True)
    await asyncio.sleep(60)
    assert truth.sees_sky()
    slit, seen = (math.sin(math.radians(a)) for a in (truth.dome().azimuth_deg, azimuth_deg))
    assert (slit > seen) == east_of_star


@virtual
async def test_a_parked_dome_does_not_follow_until_it_is_opened():
    observatory = await tracking(star="Deneb", hardware=DOMED)
    roof, truth = observatory.equipment.roof, observatory.truth
    await roof.turn_dome(200)
    await roof.park_dome()
    await roof.slave_dome(True)
    await asyncio.sleep(200)
    dome = await roof.dome()
    assert (dome.azimuth_deg, dome.parked, dome.slaved) == (90, True, True)
    await roof.open()
    await asyncio.sleep(100)
    assert truth.sees_sky()


@virtual
async def test_a_stop_ends_a_park_and_the_slaving():
    roof = (await tracking(hardware=DOMED)).equipment.roof
    await roof.turn_dome(350)
    parking = asyncio.create_task(roof.park_dome())
    await asyncio.sleep(10)
    await roof.slave_dome(True)
    await roof.stop()
    with pytest.raises(DeviceError, match="stopped"):
        await parking
    await asyncio.sleep(100)
    dome = await roof.dome()
    assert (dome.azimuth_deg, dome.parked, dome.slaved) == (pytest.approx(20), False, False)


@virtual
async def test_a_dome_may_lack_slaving_of_its_own():
    roof = (await connected(hardware=Hardware(dome=True, dome_slaves=False))).equipment.roof
    assert not (await roof.dome()).can_slave
    with pytest.raises(DeviceRefused, match="by itself"):
        await roof.slave_dome(True)


@pytest.mark.parametrize(
    "options",
    [{"optional": (), "dome": True}, {"park_position": (0, 91)}, {"park_position": (math.nan, 0)}],
)
def test_impossible_hardware_is_refused(options):
    with pytest.raises(InputError):
        Hardware(**options)
