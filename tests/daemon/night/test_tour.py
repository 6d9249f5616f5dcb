"""Where a tour of calibration visits goes, and when it stops."""

import asyncio
import dataclasses
from types import SimpleNamespace

import pytest

from aureole_daemon.calibration.history import History
from aureole_daemon.night.targets import Candidate
from aureole_daemon.night.tour import Tour
from aureole_drivers.astrometry import LocalPosition
from aureole_drivers.catalogue import find_source
from aureole_drivers.virtual_time import run_in_virtual_time
from aureole_retrieval.tau.gate import Judgement
from tests.support.campaign import DARK
from tests.support.visits import HALO, measured, visits

HIGH = dict.fromkeys(["Capella", "Aldebaran", "Pollux", "Deneb", "Regulus", "Hamal", "Mirfak"], 70)
LOW = {"Sirius": 22, "Rigel": 25, "Procyon": 24}


def tour_under(*rows):
    history = History(rows)
    known = history.in_force()
    calibration = SimpleNamespace(history=history, photometric=known, provisional=not rows)
    return Tour(0.1, SimpleNamespace(now=lambda: DARK), calibration, lambda: None)


def two_hours(tour, altitudes_deg):
    """The names of the stars visited."""
    stars = {
        name: Candidate(find_source(name, DARK), LocalPosition(altitude, 0, 0), 0)
        for name, altitude in (altitudes_deg | {"Jupiter": 70, "Betelgeuse": 70}).items()
    }

    async def go():
        visited = []
        for _ in range(72):
            if star := tour.next_star(None, list(stars.values())):
                tour.begin_visit(star)
                visited.append(star.name)
            await asyncio.sleep(100)
            if star:
                airmass = stars[star.name].local.airmass
                tour.end_visit(dataclasses.replace(visits(0)[0], star=star.name, airmass=airmass))
        return visited

    return run_in_virtual_time(go())


def test_a_first_tour_goes_once_round_by_brightness_and_then_favours_the_brightest():
    names = sorted(HIGH | LOW, key=lambda name: -find_source(name, DARK).brightness)
    visited = two_hours(tour_under(), HIGH | LOW)
    assert visited[: len(names)] == names
    assert set(visited) == set(names)
    assert visited.count(names[0]) >= 3 * visited.count(names[-1]) >= 3


def test_a_later_tour_keeps_high_but_every_seven_visits_span_the_airmass_that_a_fit_needs():
    visited = two_hours(tour_under(measured(0)), HIGH | LOW)
    low = [name in LOW for name in visited]
    assert all(any(low[first : first + 7]) for first in range(len(low) - 6))
    assert sum(low) < len(low) / 4
    assert set(visited) == set(HIGH | LOW)


@pytest.mark.parametrize(
    ("halo", "tau", "goes_on"),
    [(HALO, 0.27, True), (HALO, 0.5, False), (2 * HALO, 0.27, False), (5 * HALO, 0, False)],
)
def test_a_tour_follows_dew_but_stops_at_an_aureole_whatever_tau_reads(halo, tau, goes_on):
    async def visit_and_look():
        tour = tour_under(measured(0))
        tour.end_visit(visits(1, share=0.82, halo=halo)[0])
        track = SimpleNamespace(target=find_source("Vega", DARK), started_s=-1000)
        tour.review(track, Judgement(None if tau else "tau_low", tau, 0.02, 0.0))
        return tour.under_way

    assert run_in_virtual_time(visit_and_look()) == goes_on
