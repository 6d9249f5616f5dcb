"""Fits each measured night of one τ camera together with the nights around it.

One night sees most stars once, through their twinkling. How bright they are beside each other is
the same on every night, so the nights lend that to each other.
"""

from collections.abc import Iterator, Sequence

from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.calibration.response import Response
from aureole_db.models import Calibration
from aureole_retrieval.tau.langley import fit_night, lasting_evidence
from aureole_retrieval.tau.normal_equations import Equations

# Few, so that a night's S0 soon settles for good, and a new night does not move the whole archive.
_LATER_NIGHTS = 5

Responses = dict[str | None, Response]  # as `Photometric.responses` gives them


def fit_among(row: Calibration, other_nights: Equations) -> Responses:
    """What a row says of each camera, given what other nights have shown of the stars."""
    stored = Photometric.from_row(row)
    if "sums" not in row.values:
        return stored.responses()
    fit = fit_night(row.values["sums"], row.values["usual_extinction"], other_nights)
    joint = Photometric(fit.s0, fit.extinction_per_airmass, fit.offsets, stored.ratios)
    return joint.responses(fit.extinction_sigma)


def with_evidence_of(row: Calibration, earlier: Equations) -> Equations:
    """What is known of the stars once a measured night is added to the earlier ones."""
    if "sums" in row.values:
        return earlier + lasting_evidence(row.values["sums"])
    # A row of 0.1.0 has only offsets, and they include those of the nights before it.
    return Equations.direct(Photometric.from_row(row).offsets)


def fit_together(nights: Sequence[Calibration]) -> Iterator[Responses]:
    """Each of these adopted nights, given all before it and a few after it."""
    own = [lasting_evidence(row.values["sums"]) if "sums" in row.values else None for row in nights]
    earlier = Equations()
    for place, row in enumerate(nights, 1):
        yield fit_among(row, sum(filter(None, own[place : place + _LATER_NIGHTS]), earlier))
        earlier = with_evidence_of(row, earlier)
