"""What the daemon is doing, for whoever watches. No decision reads it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any


@dataclass(frozen=True)
class DeviceStatus:
    """Whether one device works, and what is wrong if it does not."""

    ok: bool
    problem: str | None = None


@dataclass(frozen=True)
class HeaterStatus:
    """The dew heaters. `on` is as read back, and None if their outlets differ or cannot be read."""

    on: bool | None
    reason: str
    dew_gap_c: float | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Status:
    """The whole daemon at one moment. `reason` and `waiting_for` are sentences for people."""

    site: str
    simulated: bool
    night: str | None = None
    state: str = "starting"
    since: datetime | None = None
    reason: str = "The daemon is starting."
    waiting_for: str | None = None
    paused: bool = False
    safe: bool = False
    sun_altitude_deg: float | None = None
    target: str | None = None
    airmass: float | None = None
    tau: float | None = None
    tau_time: datetime | None = None
    exposing: bool = False
    provisional: bool = True
    roof: str | None = None
    camera_temperature_c: float | None = None
    devices: dict[str, DeviceStatus] = field(default_factory=dict)
    weather: dict[str, Any] | None = None
    cloud_base_m: float | None = None
    disk_free_bytes: int | None = None
    spooled_batches: int = 0
    pending_retrievals: int = 0
    loop_lag_s: float = 0.0
    alarms: dict[str, str] = field(default_factory=dict)
    hands_off: bool = False
    faults: dict[str, str] = field(default_factory=dict)
    facts: str | None = None
    dew_heaters: HeaterStatus | None = None
    setting_up: bool = False
    diagnosis: str | None = None


StatusReader = Callable[[], Status]
