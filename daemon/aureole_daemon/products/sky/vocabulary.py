"""The words in which a minute is described. The numbers are in people's files, and never change."""

from enum import IntEnum


class State(IntEnum):
    """What was in front of the star."""

    not_observed = 0
    clear = 1
    ice = 2
    no_aureole = 3
    opaque = 4


class Basis(IntEnum):
    """What a minute's state rests on."""

    none = 0
    tau = 1
    frame = 2
    nearby_frame = 3
    ceilometer = 4
    no_star = 5


class Reason(IntEnum):
    """Why a minute was not observed. Up to `stopped`, they are the daemon's causes of lost time."""

    none = 0
    weather = 1
    sensor = 2
    clock = 3
    no_target = 4
    setup = 5
    paused = 6
    device = 7
    fault = 8
    stopped = 9
    no_samples = 10
    star_not_found = 11
    unclassified = 12
    uncalibrated = 13
    below_level = 14
    other = 15
