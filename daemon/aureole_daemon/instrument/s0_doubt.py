"""When to expose although τ is out of range, since it may be S0 that is wrong.

A frame can be judged again under a better S0, but one that was never taken is lost for good.
"""

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.core.site_clock import SiteClock
from aureole_retrieval.tau.gate import Judgement

# Beyond the catalogue's error for a star, no sky is clearer than clear.
_IMPOSSIBLE_TAU = -0.25


class S0Doubt:
    """Keeps what the τ stream has shown for and against the S0 in force."""

    def __init__(self, clock: SiteClock, calibration: CurrentCalibration) -> None:
        self._clock, self._calibration = clock, calibration
        self._ids: tuple[int, ...] = ()
        self._origins: set[str] = set()
        self._proved_low = self._seen_in_range = False

    def is_unmeasured(self, target: str, airmass: float) -> bool:
        """Whether S0 rests on a person's word: configured, typed or forced."""
        history = self._calibration.history
        clear = history.tau_s0(target, self._clock.now(), airmass)
        if (ids := clear.ids if clear else ()) != self._ids:
            self._ids, self._proved_low, self._seen_in_range = ids, False, False
            self._origins = {entry.origin for entry in history.entries if entry.id in ids}
        return bool(self._origins - {"measured"})

    def overrules(self, lead: Judgement, target: str, airmass: float) -> bool:
        """Whether an exposure should start that only the range of τ speaks against."""
        unmeasured = self.is_unmeasured(target, airmass)
        if lead.tau is None or lead.reason in ("gap", "unsteady"):
            return False
        self._proved_low |= lead.tau + 3 * (lead.tau_sigma or 0) < _IMPOSSIBLE_TAU
        self._seen_in_range |= lead.reason != "tau_high"
        # The configuration's is read at every start, and would make each clear night a full one.
        vouched_for = unmeasured and self._origins != {"configured"}
        if lead.reason == "tau_low":
            return vouched_for or self._proved_low
        return lead.reason == "tau_high" and unmeasured and not self._seen_in_range
