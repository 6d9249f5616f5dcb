"""One spell on one star: its τ stream and its guiding, and what the gate makes of it."""

import asyncio
import contextlib
import math
from dataclasses import replace

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.config import Config
from aureole_daemon.config.observing import GateConfig
from aureole_daemon.instrument.guiding import guide
from aureole_daemon.instrument.pointing import PointingModel
from aureole_daemon.instrument.s0_doubt import S0Doubt
from aureole_daemon.instrument.tau_stream import Sighting, TauStream
from aureole_daemon.interlock.interlock import Interlock
from aureole_db.models import StoredFrame
from aureole_drivers.clock import monotonic
from aureole_retrieval.tau.gate import Judgement, Limits, Reason, judge_lead

_DRIFT_ARCSEC = 200.0


class Track:
    """Runs the τ stream and the guiding on one star, and puts their τ into its frames."""

    def __init__(
        self,
        stream: TauStream,
        first: Sighting,
        interlock: Interlock,
        pointing: PointingModel,
        calibration: CurrentCalibration,
        config: Config,
        doubt: S0Doubt,
    ) -> None:
        self.stream = stream
        self.target = stream.target
        self.started_s = monotonic()
        self._calibration = calibration
        self._doubt = doubt
        self._config = config
        self.exposing = False
        self._lock_px = first.x, first.y
        self._tasks = [
            asyncio.create_task(stream.run(), name="τ stream"),
            asyncio.create_task(guide(stream, interlock, pointing, self._lock_px), name="guiding"),
        ]

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)

    def raise_if_failed(self) -> None:
        for task in self._tasks:
            if task.done():
                task.result()

    @property
    def gate(self) -> GateConfig:
        return self._config.gate

    @property
    def limits(self) -> Limits:
        """Without S0, a τ of zero only means the brightest sky so far, and may well be cirrus."""
        limits = self.gate.limits()
        return replace(limits, tau_min=-math.inf) if self._calibration.provisional else limits

    @property
    def has_drifted(self) -> bool:
        reach_px = self.stream.optics.radius_px(_DRIFT_ARCSEC)
        positions = self.stream.positions
        return bool(positions) and all(math.dist(at, self._lock_px) > reach_px for at in positions)

    def lead(self) -> Judgement:
        return judge_lead(self.stream.series(), monotonic(), self.limits)

    def objection(self, lead: Judgement) -> Reason | None:
        """Why no exposure should start now, if there is a reason that can be trusted."""
        overruled = self._doubt.overrules(lead, self.target.name, self.stream.local.airmass)
        return None if overruled else lead.reason

    async def next_sample(self) -> None:
        """Or two seconds, if the camera hangs."""
        self.stream.sampled.clear()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(2):
                await self.stream.sampled.wait()

    def describe(self, row: StoredFrame, judgement: Judgement) -> None:
        """Write the target, and τ during the exposure, into a frame's row."""
        stream, local = self.stream, self.stream.local
        row.target, row.source_diameter_arcsec = self.target.name, self.target.diameter_arcsec
        row.airmass = local.airmass
        row.altitude_deg, row.azimuth_deg = local.altitude_deg, local.azimuth_deg
        row.photometry_radius_arcsec = stream.radius_arcsec
        row.tau, row.tau_sigma = judgement.tau, judgement.tau_sigma
        row.tau_variation = judgement.variation
        row.tau_flux = None if judgement.tau is None else stream.s0 * math.exp(-judgement.tau)
        row.provisional = self._calibration.provisional
        self._calibration.history.apply_to(row)
