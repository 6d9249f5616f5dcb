"""The Prometheus exposition. Every query reads one row or one night, however long the record."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from aureole_daemon import __version__
from aureole_daemon.core.status import Status
from aureole_daemon.core.text import one_line
from aureole_daemon.storage.queries.metrics import StoredMetrics, read_stored_metrics
from aureole_db import Store, StoreAway, StoreError
from aureole_db.models import Night

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_STATUS_GAUGES = {
    "since": ("state_since_timestamp_seconds", "When the present state began."),
    "safe": ("safe", "1 while it is safe to be open."),
    "paused": ("paused", "1 while the operator has paused observing."),
    "hands_off": ("hands_off", "1 while the daemon commands nothing, not even for rain."),
    "exposing": ("exposing", "1 during an aureole exposure."),
    "provisional": ("provisional", "1 until the instrument is calibrated."),
    "sun_altitude_deg": ("sun_altitude_degrees", "The Sun's altitude."),
    "airmass": ("airmass", "Airmass of the target."),
    "camera_temperature_c": ("camera_temperature_celsius", "The aureole camera's sensor."),
    "cloud_base_m": ("cloud_base_meters", "Cloud base, from the ceilometer."),
    "disk_free_bytes": ("disk_free_bytes", "Free space in the data folder."),
    "spooled_batches": ("spooled_batches", "Batches waiting on disk for the database."),
    "pending_retrievals": ("pending_retrievals", "Accepted frames not yet retrieved."),
    "loop_lag_s": ("loop_lag_seconds", "How late the event loop runs."),
}
_WEATHER_GAUGES = {
    "temperature_c": ("air_temperature_celsius", "Air temperature."),
    "dew_point_c": ("dew_point_celsius", "Dew point."),
    "humidity_percent": ("humidity_percent", "Relative humidity."),
    "wind_speed_m_s": ("wind_speed_meters_per_second", "Wind speed."),
    "wind_gust_m_s": ("wind_gust_meters_per_second", "Wind gust."),
    "rain_mm_h": ("rain_millimeters_per_hour", "Rain rate."),
}

_log = logging.getLogger(__name__)


def render_metrics(
    store: Store,
    status: Status | None,
    stalled: Sequence[str] = (),
    daytime_only: Collection[str] = (),
) -> bytes:
    """The metrics in Prometheus's text format.

    Blocks on the database, so call it in a thread. `status` is `None` with no daemon.
    """
    metrics = [_gauge("daemon_running", "0 when only stored data is served.", status is not None)]
    night = None
    try:
        stored = read_stored_metrics(store)
        night = stored.night
        metrics += [*_totals(stored), *_latest(stored), *_tonight(stored)]
        answered = True
    except (StoreAway, StoreError) as error:
        _log.debug("The database gave no metrics: %s", error)
        answered = False
    metrics += [
        _gauge("database_up", "1 if the database answered.", answered),
        _info(night, status),
    ]
    if status:
        metrics += _running(status, stalled, daytime_only)
    registry = CollectorRegistry()
    registry.register(_Collected(metrics))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


@dataclass(eq=False)
class _Collected(Collector):
    metrics: list[Metric]

    def collect(self) -> list[Metric]:
        return [metric for metric in self.metrics if metric.samples]


def _gauge(name: str, meaning: str, value: float | datetime | None) -> Metric:
    """What is not known has no sample, so that no rule mistakes it for zero."""
    number = value.timestamp() if isinstance(value, datetime) else value
    return GaugeMetricFamily(f"aureole_{name}", meaning, value=number)


def _labelled(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"aureole_{name}", meaning, labels=[label])
    for text, value in sorted(values.items()):
        family.add_metric([one_line(text)], value)
    return family


def _info(night: Night | None, status: Status | None) -> Metric:
    site, simulated = (night.site_name, night.simulated) if night else ("", False)
    if status:
        site, simulated = status.site, status.simulated
    family = GaugeMetricFamily("aureole_info", "Always 1.", labels=["site", "simulated", "version"])
    family.add_metric([one_line(site), str(simulated).lower(), __version__], 1)
    return family


def _totals(stored: StoredMetrics) -> Iterator[Metric]:
    for name, highest in stored.highest_ids.items():
        yield CounterMetricFamily(f"aureole_{name}", "Rows ever stored, of every kind.", highest)


def _latest(stored: StoredMetrics) -> Iterator[Metric]:
    if sample := stored.sample:
        yield _gauge("tau", "Line-of-sight optical depth of the latest sample.", sample.tau)
        yield _gauge("tau_timestamp_seconds", "Time of the latest tau sample.", sample.time)
    yield _gauge("frame_timestamp_seconds", "Start of the latest aureole frame.", stored.frame_time)
    if retrieval := stored.retrieval:
        diameter_um = retrieval.area_weighted_diameter_um
        yield _gauge(
            "retrieval_timestamp_seconds", "Time of the latest retrieved frame.", retrieval.time
        )
        yield _gauge(
            "area_weighted_diameter_meters",
            "Of the latest retrieval, over 50-400 um. Not the 3V/2A effective diameter.",
            None if diameter_um is None else diameter_um / 1e6,
        )
        yield _gauge(
            "tau_50_400", "Optical depth in 50-400 um, latest retrieval.", retrieval.tau_50_400
        )


def _tonight(stored: StoredMetrics) -> Iterator[Metric]:
    if stored.night is None:
        return
    outcomes, verdicts = stored.frame_outcomes, stored.verdicts
    yield _labelled(
        "night_frames", "Aureole frames of the latest night.", "outcome", {"accepted": 0} | outcomes
    )
    yield _labelled(
        "night_retrievals", "Retrievals of the latest night.", "verdict", {"ice": 0} | verdicts
    )


def _running(
    status: Status, stalled: Sequence[str], daytime_only: Collection[str]
) -> Iterator[Metric]:
    devices, alarms, weather = status.devices, status.alarms, status.weather or {}
    working = {role: device.ok for role, device in devices.items()}
    target = status.target
    yield _gauge("healthy", "1 while every task makes progress.", not stalled)
    yield _labelled("stalled", "A task without progress.", "task", dict.fromkeys(stalled, 1))
    yield _labelled("state", "The present state.", "state", {status.state: 1})
    yield _labelled("target", "The present target.", "target", {target: 1} if target else {})
    yield _labelled("roof", "The roof's state.", "state", {status.roof: 1} if status.roof else {})
    yield _labelled("device_up", "1 while the device answers.", "device", working)
    yield _labelled("alarm", "An alarm that needs a person.", "key", dict.fromkeys(alarms, 1))
    can_wait = {key: 1 for key in alarms if key in daytime_only}
    yield _labelled("alarm_can_wait", "An alarm that should wake nobody.", "key", can_wait)
    for field, (name, meaning) in _STATUS_GAUGES.items():
        yield _gauge(name, meaning, getattr(status, field))
    for field, (name, meaning) in _WEATHER_GAUGES.items():
        yield _gauge(name, meaning, weather.get(field))
