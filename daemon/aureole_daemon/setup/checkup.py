"""The whole check: every device at once, then the optics, safety, disk and database."""

import asyncio
from collections import defaultdict
from pathlib import Path

from aureole_daemon.config import Config
from aureole_daemon.instrument.equipment import device_sections
from aureole_daemon.setup.alerts import check_alerts
from aureole_daemon.setup.calibration import check_calibration
from aureole_daemon.setup.cameras import warn_of_twins
from aureole_daemon.setup.cloud_temperature import check_cloud_temperature
from aureole_daemon.setup.dashboard import check_dashboard
from aureole_daemon.setup.devices import DeviceChecks
from aureole_daemon.setup.dew_heaters import check_dew_heaters
from aureole_daemon.setup.feeds import check_feeds
from aureole_daemon.setup.findings import Checkup, Findings
from aureole_daemon.setup.optics import check_optics
from aureole_daemon.setup.safety import check_safety
from aureole_daemon.setup.storage import check_database, check_disk
from aureole_drivers.clock import Clock
from aureole_drivers.devices import Equipment
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.recovery import DeviceEvent
from aureole_drivers.supervision import supervise


async def run_checkup(
    config: Config,
    equipment: Equipment,
    data_dir: Path,
    clock: Clock,
    *,
    move: bool,
    test_alerts: bool = False,
) -> Checkup:
    database = asyncio.create_task(
        asyncio.to_thread(check_database, data_dir, config.storage, config.site.name)
    )
    feeds = asyncio.create_task(check_feeds(config, clock.now()))
    devices = {role: Findings() for role in equipment.devices()}

    def note(event: DeviceEvent) -> None:
        if event.kind == "nonsense":
            devices[event.role].warnings.append(f"{event.message}. Check the driver.")

    equipment, health = supervise(equipment, report=note, power_outlets={})
    checks = DeviceChecks(config, equipment, clock, data_dir, move)
    # Roles that share a driver take turns: a QSI's wheel is deaf while its camera downloads.
    turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def check(role: str) -> None:
        async with turns[device_sections(config)[role].device]:
            try:
                await checks.run(role, devices[role])
                if not health[role].ok:
                    raise DeviceError(health[role].problem)
            except DeviceError as error:
                devices[role].problems.append(_with_advice(role, error))

    try:
        await asyncio.gather(*map(check, devices))
    finally:
        await asyncio.gather(*(device.disconnect() for device in equipment.devices().values()))
    warn_of_twins(config, checks.cameras, devices)
    others = await feeds | {
        "optics": check_optics(config, checks.cameras),
        "safety": check_safety(config),
        **check_dew_heaters(config, checks.weather),
        **check_cloud_temperature(config),
        "alerts": await check_alerts(config, send=test_alerts),
        "dashboard": check_dashboard(config.api),
        "disk": check_disk(data_dir, config.storage),
        "database": await database,
        "calibration": await asyncio.to_thread(check_calibration, config, checks.cameras, data_dir),
    }
    return Checkup(devices, others, checks.pictures)


def _with_advice(role: str, error: DeviceError) -> str:
    """An error that knows its remedy gives it after a semicolon."""
    text = str(error).rstrip(".")
    sentence = f"{text[:1].upper()}{text[1:]}." if not text.split()[0].count("://") else f"{text}."
    if "; " in text:
        return sentence
    if isinstance(error, DeviceRefused):
        return f"{sentence} Correct [{role}] in the configuration."
    return f"{sentence} Check [{role}], the device's power and cables, and its driver's log."
