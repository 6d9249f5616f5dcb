"""Judging a frame by a τ table, which may be slower than the observatory's one sample a second."""

import dataclasses
import math

import numpy as np

from aureole_daemon.config.inputs.series import TauTable
from aureole_daemon.config.observing import GateConfig
from aureole_retrieval.tau.gate import Judgement, Series, departures, judge
from aureole_retrieval.tau.limits import STRICT_VARIATION

_LONGEST_INTERVAL_S = 600.0
# Times in a table and in a header are often rounded to the second.
_SLACK_S = 0.5


class TableGate:
    """Accepts or rejects an imported frame by a τ table, as the gate does a live one."""

    def __init__(self, table: TauTable, gate: GateConfig) -> None:
        # The daemon's own table has running means, and the single samples as fluxes.
        with np.errstate(all="ignore"):
            single = np.log(table.numbers("s0") / table.numbers("flux"))
        tau = np.where(np.isfinite(single + table.tau), single, table.tau)
        good = np.isfinite(tau)
        self._series = Series(table.unix_time_s[good], tau[good])
        steps_s = np.diff(table.unix_time_s)
        typical_s = float(np.median(steps_s)) if steps_s.size else math.inf
        self.interval_s = min(typical_s, _LONGEST_INTERVAL_S)
        self._limits = dataclasses.replace(gate.limits(), interval_s=self.interval_s)
        # Between rows τ is not known, so no retrieval can allow for what it did there.
        self._most_spread = gate.max_variation or STRICT_VARIATION

    def judge(self, start_s: float, exposure_s: float) -> Judgement:
        first_s, last_s = start_s - _SLACK_S, start_s + exposure_s + _SLACK_S
        if self._series.between(first_s, last_s).tau.size:
            if self.interval_s < exposure_s:
                first_s, last_s = start_s, start_s + exposure_s
            return self._with_doubt(judge(self._series, first_s, last_s, self._limits), exposure_s)
        return self._between_rows(start_s + exposure_s / 2)

    def departures(self, start_s: float, exposure_s: float) -> list[float]:
        return departures(self._series, start_s, start_s + exposure_s)

    def _with_doubt(self, found: Judgement, exposure_s: float) -> Judgement:
        """Between rows minutes apart, scatter is cloud and tells nothing of a row's own error."""
        return dataclasses.replace(found, tau_sigma=None) if self.interval_s > exposure_s else found

    def _between_rows(self, middle_s: float) -> Judgement:
        """No row falls within the exposure: the two around it must be near, and must agree."""
        after = int(self._series.time_s.searchsorted(middle_s))
        times_s, tau = (
            values[max(after - 1, 0) : after + 1]
            for values in (self._series.time_s, self._series.tau)
        )
        if tau.size < 2 or times_s[1] - times_s[0] > 1.5 * self.interval_s:
            return Judgement("gap")
        spread = float(np.ptp(tau)) / 2
        between = Series(np.array([middle_s]), np.array([np.interp(middle_s, times_s, tau)]))
        found = judge(between, middle_s, middle_s, self._limits)
        reason = "unsteady" if spread > self._most_spread else found.reason
        return Judgement(reason, found.tau, spread or None, 0.0)
