"""The pure interlock under arbitrary readings, delays and commands."""

from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from aureole_daemon.interlock import machine
from aureole_daemon.interlock.messages import (
    Command,
    Ended,
    MountReading,
    Request,
    RoofReading,
    Unreadable,
)
from aureole_daemon.interlock.pose import Pose
from tests.support.toy_site import LIMIT_DEG, LOWEST_DEG, PARK_TOLERANCE_DEG, Lies, ToySite

RAIN = {"keep_shut": "It is raining.", "bad_weather": "It is raining.", "rain_seen": True}
OUTSIDE = [{}, {}, RAIN, {"keep_shut": "The Sun is too high."}, {"hands_off": True, **RAIN}]
# How far a mount may track while it is noticed, told to stop, and parked when it does not.
NOTICING_DEG = 0.3

flags = st.fixed_dictionaries(
    {},
    optional={
        "parked": st.booleans(),
        "slewing": st.just(False),
        "tracking": st.just(False),
        "side": st.sampled_from([None, "east", "west"]),
    },
)
one_lie = st.one_of(
    st.fixed_dictionaries({name: values})
    for name, values in {
        "flags": flags,
        "reading_delay_s": st.integers(0, 12),
        "start_delay_s": st.integers(0, 5),
        "answers_at_once": st.booleans(),
        "answer_is_error": st.booleans(),
        "reach": st.sampled_from([0.0, 0.5, 0.9, 1.0]),
        "flips": st.booleans(),
        "stops_tracking": st.booleans(),
        "link_is_up": st.booleans(),
        "clock_error_deg": st.sampled_from([0.0, -4.0, 1.5]),
    }.items()
)
# Many lie just short of a meridian or the horizon, where the limits are soon reached.
targets = st.tuples(
    st.one_of(st.floats(-2.5, 2.5), st.floats(-180, 180), st.floats(177, 180)), st.floats(-30, 84)
)


class Observatory(RuleBasedStateMachine):
    @initialize(
        latitude_deg=st.sampled_from([42.0, -31.0, 70.0]),
        park_axes=st.sampled_from([(0.0, 0.0), (0.0, 0.0), (-60.0, -45.0), (80.0, 30.0)]),
        park_is_known=st.booleans(),
        place=targets,
    )
    def open_and_point(self, latitude_deg, park_axes, park_is_known, place):
        self.toy = ToySite(latitude_deg, park_axes, park_is_known)
        self.toy.on_command = self.check_command
        # A mount that cannot be seen, reached or parked cannot be kept from a limit either.
        self.helpless = False
        self.ask("open", seconds=25)
        self.point(place, seconds=50)

    @rule(lie=one_lie, seconds=st.integers(0, 6))
    def lie(self, lie, seconds):
        self.toy.lies = replace(self.toy.lies, **lie)
        self.wait(seconds)

    @rule()
    def be_honest(self):
        self.toy.lies = Lies(clock_error_deg=self.toy.lies.clock_error_deg)

    @rule(outside=st.sampled_from(OUTSIDE), seconds=st.integers(0, 70))
    def change_the_weather(self, outside, seconds):
        self.toy.outside = outside
        self.wait(seconds)

    @rule(place=targets, seconds=st.integers(0, 60))
    def point(self, place, seconds):
        hour_angle_deg, dec_deg = place
        position = self.toy.position_at(hour_angle_deg, self.toy.hemisphere * dec_deg)
        self.toy.tell(Request("slew", position))
        self.wait(seconds)

    @rule(action=st.sampled_from(["open", "park", "stop_tracking"]), seconds=st.integers(0, 40))
    def ask(self, action, seconds):
        self.toy.tell(Request(action))
        self.wait(seconds)

    @rule(outside=st.sampled_from(OUTSIDE))
    def guide_as_things_change(self, outside):
        self.toy.tell(Request("guide", direction="east", duration_s=2.0))
        self.wait(1)
        self.change_the_weather(outside, 5)

    @rule(signal=st.sampled_from(["withdraw", "clear_faults", "stop"]))
    def signal(self, signal):
        if signal == "stop":
            self.toy.outside = self.toy.outside | {"hands_off": True}
        self.toy.tell(signal)

    @rule(seconds=st.sampled_from([1, 3, 20, 700]))
    def wait(self, seconds):
        toy = self.toy
        for _ in range(seconds):
            toy.run(1)
            self.check_limits()

    def check_command(self, command):
        toy = self.toy
        if command.action in ("open", "close"):
            assert toy.from_park_deg <= PARK_TOLERANCE_DEG + NOTICING_DEG
            assert toy.mount_goal is None or toy.mount_goal[0] == pytest.approx(
                toy.park_axes, abs=3
            )
        if command.action == "slew":
            assert toy.opening == 1 and toy.roof_goal is None
        if command.action == "park":
            assert toy.opening == 1 or toy.from_park_deg <= PARK_TOLERANCE_DEG + NOTICING_DEG
        if command.part == "mount":
            assert toy.now_s >= toy.pulse_ends_s
        if toy.outside.get("hands_off"):
            assert command.action in ("halt", "stop_roof", "stop_opening")

    def check_limits(self):
        toy, lies = self.toy, self.toy.lies
        wrong_twice = not lies.flips and "side" in lies.flags
        unstoppable = not lies.stops_tracking and (
            "parked" in lies.flags or toy.state.faults or toy.state.tries.get("park")
        )
        self.helpless |= bool(
            not lies.link_is_up or toy.outside.get("hands_off") or wrong_twice or unstoppable
        )
        if not toy.tracking or toy.mount_goal:
            self.helpless &= toy.from_park_deg > PARK_TOLERANCE_DEG
        elif not self.helpless and toy.from_park_deg > PARK_TOLERANCE_DEG:
            assert abs(toy.axes[0]) < 90 + LIMIT_DEG + NOTICING_DEG
            assert (
                toy.altitude_deg > LOWEST_DEG - NOTICING_DEG
                or "slew" in toy.state.tries
                or toy.state.mount.move
            )


TestNoHarm = Observatory.TestCase
TestNoHarm.settings = settings(
    max_examples=60, stateful_step_count=14, suppress_health_check=list(HealthCheck)
)


def any_event():
    poses = st.sampled_from(
        [(90.0, 90.0), (90.0, 90.0), (90.0, 90.0), (20.0, 90.0), (-30.0, 46.0), None]
    )
    rarely = st.sampled_from([False, False, False, True])
    return st.one_of(
        *[
            st.tuples(
                st.just("mount"),
                poses,
                rarely,
                rarely,
                rarely.map(lambda no: not no),
                st.sampled_from([0, 0, 0, 5]),
            )
        ]
        * 4,
        *[
            st.tuples(
                st.just("roof"), st.sampled_from(["open", "open", "closed", "moving", "unknown"])
            )
        ]
        * 2,
        st.sampled_from(
            [
                Ended("mount"),
                Ended("roof"),
                Ended("mount", "failed"),
                Unreadable("mount", "down"),
                Request("open"),
                Request("park"),
                "clear_faults",
                "withdraw",
            ]
        ),
    )


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        st.tuples(
            any_event(),
            st.sampled_from([1, 1, 2, 9]),
            st.sampled_from([{}, RAIN]),
            st.integers(1, 5),
        ),
        min_size=8,
        max_size=40,
    )
)
def test_whatever_is_said_the_roof_moves_only_after_three_seconds_of_proof(script):
    """Here the positions are arbitrary too, so the check is on what was said: since the last
    command to the mount ended, it has said parked and still for 3 s, and at its park position."""
    toy, state, running, proof = ToySite(), ToySite().state, set(), []
    void_until_s = -1
    for event, pause_s, outside, repeats in script:
        for _ in range(repeats):
            toy.now_s, toy.outside, told = toy.now_s + pause_s, outside, event
            if isinstance(event, Ended):
                if event.part not in running:
                    continue
                running.remove(event.part)
                void_until_s = toy.now_s if event.part == "mount" else void_until_s
            elif isinstance(event, tuple) and event[0] == "roof":
                told = RoofReading(toy.now_s, event[1])
            elif isinstance(event, tuple):
                _, place, tracking, slewing, parked, late_s = event
                position = toy.position_at(*place or (0, 0))
                pose = place and Pose((toy.now_s / 240 - place[0]) % 360, place[1], place[0])
                told = MountReading(
                    toy.now_s - min(late_s, pause_s - 0.5),
                    position,
                    pose,
                    tracking,
                    slewing,
                    parked,
                )
                if "mount" not in running and told.asked_s > void_until_s:
                    proof = [] if slewing else [*proof, told]
            state, outputs = machine.step(state, toy.rules, told, toy.situation())
            for command in (output for output in outputs if isinstance(output, Command)):
                if command.action in ("open", "close"):
                    assert proof[-1].asked_s - proof[0].asked_s >= 2.9
                    assert proof[-1].parked and not proof[-1].tracking
                    assert proof[-1].pose is None or proof[-1].pose.dec_deg == 90
                running.add(command.part)
                proof = [] if command.part == "mount" else proof
