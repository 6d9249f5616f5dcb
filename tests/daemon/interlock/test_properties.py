"""The pure interlock under arbitrary readings, delays and commands.

`INTERLOCK_EXAMPLES=1000` searches for minutes instead of seconds.
"""

import os
import random

from hypothesis import HealthCheck, Phase, given, settings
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
from aureole_daemon.interlock.state import State
from tests.support.toy_site import LIMIT_DEG, LOWEST_DEG, PARK_TOLERANCE_DEG, Lies, ToySite

RAIN = {"keep_shut": "It is raining.", "bad_weather": "It is raining.", "rain_seen": True}
OUTSIDE = [RAIN, RAIN, {"keep_shut": "The Sun is too high."}, {"hands_off": True, **RAIN}]
LIES = {
    "flags": [
        {"parked": True},
        {"parked": False},
        {"slewing": False},
        {"tracking": False},
        {"parked": True, "slewing": False, "tracking": False},
        {"side": None},
        {"side": "east"},
        {"side": "west"},
    ],
    "reading_delay_s": [1, 3, 7, 12],
    "start_delay_s": [1, 2, 5],
    "answers_at_once": [True],
    "answer_is_error": [True],
    "reach": [0.0, 0.0, 0.5, 0.9],
    "flips": [False],
    "stops_tracking": [False],
    "link_is_up": [False],
    "clock_error_deg": [-4.0, 1.5],
}
# Two late readings, and the seconds in which a mount is seen to be at rest.
NOTICING_S = 35
# Hypothesis would draw the simplest choice far too often, so it draws only the seeds.
chances = st.integers(0, 2**32).map(random.Random)


class Observatory(RuleBasedStateMachine):
    """Each rule is an episode: new lies, a request, and a moment at which things change."""

    @initialize(chance=chances)
    def build(self, chance):
        park_axes = chance.choice([(0.0, 0.0), (0.0, 0.0), (-60.0, -45.0), (80.0, 30.0)])
        self.toy = ToySite(chance.choice([42.0, -31.0, 70.0]), park_axes, chance.random() < 0.5)
        self.toy.on_command = self.check_command
        self.excused, self.beyond_s = False, 0
        self.wait(8)

    def lie(self, chance, *always):
        names = [*always, *chance.sample(sorted(LIES), chance.choice([1, 1, 2, 3]) - len(always))]
        self.toy.lies = Lies(**{name: chance.choice(LIES[name]) for name in names})

    @rule(chance=chances)
    def close_at_any_moment(self, chance):
        self.observe(chance, until_s=chance.choice([1, 2, 3, 5, 10, 60, 60]))
        if chance.random() < 0.4:
            self.toy.tell(Request("guide", direction="east", duration_s=2.0))
            self.wait(1)
        self.lie(chance)
        self.toy.outside = chance.choice(OUTSIDE)
        if self.toy.outside.get("hands_off") and chance.random() < 0.5:
            self.toy.tell("stop")
        self.wait(chance.choice([3, 15, 70, 70]))

    @rule(chance=chances)
    def track_towards_a_limit(self, chance):
        self.observe(chance, chance.uniform(-4, -1) + chance.choice([0, 0, 180]))
        self.lie(chance)
        self.point(chance, chance.uniform(-3, 2.5) + chance.choice([0, 0, 180]), 60)
        self.wait(chance.choice([10, 800]))

    @rule(chance=chances)
    def fail_to_flip(self, chance):
        self.observe(chance, chance.uniform(-4, -1))
        self.lie(chance, "flips")
        self.point(chance, chance.uniform(0.6, 1.9), 400)

    @rule(chance=chances)
    def start_knowing_nothing_in_the_rain(self, chance):
        """As after an upgrade from a version that kept no park position."""
        self.observe(chance)
        toy = self.toy
        if toy.tracking and not toy.mount_goal:
            toy.state, toy.outside = State(), RAIN
            toy.lies = Lies(reach=chance.choice([0.0, 0.5, 1.0]))
            self.wait(90)

    @rule(chance=chances)
    def ask_anything(self, chance):
        for _ in range(4):
            actions = map(Request, ["open", "park", "stop_tracking"])
            self.toy.tell(chance.choice([*actions, "withdraw", "clear_faults"]))
            self.wait(chance.choice([0, 1, 4, 20]))
            self.point(chance, chance.uniform(-180, 180), chance.choice([0, 1, 4, 20]))

    def observe(self, chance, hour_angle_deg=None, until_s=60):
        """After a person has put things right."""
        toy = self.toy
        toy.lies, toy.outside = Lies(), {}
        self.wait(14)
        toy.tell("clear_faults")
        toy.tell(Request("open"))
        self.wait(20)
        self.point(
            chance, chance.uniform(-60, 60) if hour_angle_deg is None else hour_angle_deg, until_s
        )

    def point(self, chance, hour_angle_deg, seconds):
        dec_deg = chance.uniform(70 if abs(hour_angle_deg) > 170 else -30, 84)
        toy = self.toy
        toy.tell(Request("slew", toy.position_at(hour_angle_deg, toy.hemisphere * dec_deg)))
        self.wait(seconds)

    def wait(self, seconds):
        for _ in range(seconds):
            self.toy.run(1)
            self.check_limits()

    def check_command(self, command):
        toy, near_park = self.toy, self.toy.from_park_deg <= PARK_TOLERANCE_DEG + 0.3
        if command.action in ("open", "close"):
            assert near_park and not toy.is_leaving_park
        if command.action == "slew":
            assert toy.opening == 1 and toy.roof_goal is None
            assert toy.altitude_deg(toy.axes_for(command.position)) > LOWEST_DEG
        if command.action == "park":
            assert toy.opening == 1 or near_park
        if command.part == "mount":
            assert toy.now_s >= toy.pulse_ends_s
        if toy.outside.get("hands_off"):
            assert command.action in ("halt", "stop_roof", "stop_opening")

    def check_limits(self):
        """A mount that cannot be reached, or neither stopped nor parked, or that is wrong about
        its side as well as its flip, cannot be kept from a limit by anything."""
        toy, lies = self.toy, self.toy.lies
        unparkable = lies.reach < 1 or "parked" in lies.flags or toy.state.faults or toy.opening < 1
        self.excused = (self.excused and toy.tracking) or bool(
            not lies.link_is_up
            or toy.outside.get("hands_off")
            or (not lies.flips and "side" in lies.flags)
            or (not lies.stops_tracking and unparkable)
        )
        beyond = abs(toy.axes[0]) > 90 + LIMIT_DEG or toy.altitude_deg(toy.axes) < LOWEST_DEG
        tracks = toy.tracking and not toy.mount_goal and toy.from_park_deg > PARK_TOLERANCE_DEG
        self.beyond_s = self.beyond_s + 1 if beyond and tracks and not self.excused else 0
        assert self.beyond_s <= NOTICING_S


TestNoHarm = Observatory.TestCase
TestNoHarm.settings = settings(
    max_examples=int(os.environ.get("INTERLOCK_EXAMPLES", 40)),
    stateful_step_count=6,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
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
