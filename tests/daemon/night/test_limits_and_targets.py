from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.config.observing import SafetyConfig, TargetsConfig
from aureole_daemon.instrument.identification import is_target, spiral_deg
from aureole_daemon.interlock.horizon import Horizon
from aureole_daemon.interlock.limits import PointingLimits, counterweight_up_deg
from aureole_daemon.night.targets import rank
from aureole_drivers.astrometry import Site, SkyPosition, sidereal_time_deg, sun_position

SITE = Site(42.48, -71.47)
NIGHT = datetime(2011, 12, 17, 1, 10, tzinfo=UTC)
NOON = datetime(2026, 6, 21, 16, 47, tzinfo=UTC)
LIMITS = PointingLimits(SITE, SafetyConfig())


def at(hour_angle_deg, dec_deg, when=NIGHT):
    return SkyPosition((sidereal_time_deg(SITE, when) - hour_angle_deg) % 360, dec_deg)


def scores(limits=LIMITS, when=NIGHT, **options):
    return {c.source.name: c.score for c in rank(when, limits, TargetsConfig(), **options)}


def test_each_limit_is_named():
    assert LIMITS.view(at(-30, 40), NIGHT).breach(["west"], 0) is None
    assert "horizon" in LIMITS.view(at(0, -30), NIGHT).breach(["east"], 0)
    assert "hour-angle" in LIMITS.view(at(6, 40), NIGHT).breach(["west"], 0)
    assert LIMITS.view(at(6, 40), NIGHT).breach(["east"], 0) is None
    assert "Sun" in LIMITS.view(at(0, 50, NOON), NOON).breach(["east"], 0)


def test_under_the_pole_the_lower_meridian_counts():
    assert counterweight_up_deg(-174, "east") == pytest.approx(6)
    assert counterweight_up_deg(-174, "west") < 0


def test_a_mount_that_has_flipped_too_early_has_its_counterweight_up_too():
    assert counterweight_up_deg(-6, "east") == counterweight_up_deg(174, "west") == pytest.approx(6)


def test_the_horizon_mask_wraps_through_north():
    masked = PointingLimits(
        SITE, SafetyConfig(), Horizon(np.array([10.0, 90, 270, 350]), np.array([40, 0, 0, 60]))
    )
    assert masked.lowest_deg(0) == pytest.approx(50)
    assert masked.lowest_deg(180) == 20


def test_a_slew_between_two_safe_places_may_not_cross_the_sun():
    start, end = at(2, 60, NOON), at(10, -15, NOON)
    assert (
        LIMITS.view(start, NOON).breach(["east"], 0)
        is LIMITS.view(end, NOON).breach(["east"], 0)
        is None
    )
    assert "Sun" in LIMITS.view(end, NOON).path_breach(start, ["east"])
    assert LIMITS.view(at(10, -15), NIGHT).path_breach(at(2, 60), ["east"]) is None


def test_a_slew_may_not_cross_a_tree():
    tree = np.array([0.0, 225, 235, 245, 255]), np.array([0, 0, 70, 70, 0])
    masked, start, end = PointingLimits(SITE, SafetyConfig(), Horizon(*tree)), at(10, 5), at(75, 25)
    assert (
        masked.view(start, NIGHT).breach(["east"], 0)
        is masked.view(end, NIGHT).breach(["east"], 0)
        is None
    )
    assert "horizon" in masked.view(end, NIGHT).path_breach(start, ["east"])
    assert LIMITS.view(end, NIGHT).path_breach(start, ["east"]) is None


def test_a_slew_that_has_climbed_from_a_low_park_position_may_not_sink_again():
    """The way rises from the southern horizon, and then meets a tree."""
    tree = np.array([0.0, 225, 235, 245, 255]), np.array([0, 0, 30, 30, 0])
    masked, park, end = PointingLimits(SITE, SafetyConfig(), Horizon(*tree)), at(1, -47), at(70, 25)
    assert LIMITS.view(end, NIGHT).path_breach(park, ["east"], from_park=True) is None
    assert masked.view(end, NIGHT).breach(["east"], 0) is None
    assert "horizon" in masked.view(end, NIGHT).path_breach(park, ["east"], from_park=True)


def test_on_the_papers_night_capella_is_best_and_jupiter_is_offered():
    found = scores()
    assert max(found, key=found.get) == "Capella"
    assert found["Jupiter"] < found["Capella"]
    assert found["Betelgeuse"] < found["Aldebaran"]  # brighter, but variable and low


def test_a_star_that_a_brighter_neighbour_could_pass_for_is_no_target():
    summer = scores(when=datetime(2026, 7, 20, 5, tzinfo=UTC))
    assert "Altair" in summer
    assert "Tarazed" not in summer


def test_cloud_and_calibration_change_the_ranking():
    east_blocked = scores(cloud=lambda altitude, azimuth: float(azimuth < 180))
    assert east_blocked["Capella"] < east_blocked["Deneb"]
    assert scores(calibrated={"Deneb"})["Deneb"] > scores()["Deneb"]


def test_a_star_beside_the_full_moon_is_left_alone():
    # The same sky a week earlier, with the Moon in Taurus.
    moonlit = datetime(2011, 12, 10, 1, 38, tzinfo=UTC)
    assert scores(when=moonlit).get("Aldebaran", -9) < scores()["Aldebaran"] - 0.7


@given(st.floats(-90, 90), st.floats(-180, 180), st.integers(0, 365 * 24))
def test_every_candidate_is_within_the_limits(latitude_deg, longitude_deg, hour):
    when, limits = (
        NIGHT + timedelta(hours=hour),
        PointingLimits(Site(latitude_deg, longitude_deg), SafetyConfig()),
    )
    candidates = rank(when, limits, TargetsConfig())
    assert candidates
    for candidate in candidates:
        assert candidate.local.altitude_deg > 20
        assert candidate.source.position.separation_deg(sun_position(when)) > 30
        assert candidate.source.magnitude <= 3


@pytest.mark.parametrize(
    ("fluxes", "clear_flux", "where_expected", "accepted"),
    [
        ([1000, 3, 1], None, False, True),
        ([1000, 600, 1], None, True, False),  # no star stands out
        ([1000, 200, 100], None, True, False),  # an ordinary field, with no star of magnitude 0
        ([1000], None, True, True),
        ([1000], None, False, False),
        ([1000], 1e6, True, False),  # seven optical depths too faint
        ([1000], 100, True, False),  # far too bright
        ([1000, 170, 5], 250, True, False),  # Altair, where Tarazed was wanted
        ([1000, 30, 10], 8000, False, False),  # elsewhere, cloud is no excuse
        ([], 1000, True, False),
    ],
)
def test_identification(fluxes, clear_flux, where_expected, accepted):
    assert is_target(fluxes, 0.0, clear_flux, 3.5, where_expected=where_expected) == accepted


@given(st.floats(0, 2 * np.pi), st.floats(0, 3))
def test_the_spiral_covers_its_radius_from_the_inside_out(angle, radius_deg):
    tiles = np.array([(0, 0), *spiral_deg(0.9, 3)])
    point = radius_deg * np.array([np.cos(angle), np.sin(angle)])
    assert np.abs(tiles - point).max(axis=1).min() <= 0.45 + 1e-9
    assert (np.diff(np.abs(tiles).max(axis=1)) >= 0).all()
