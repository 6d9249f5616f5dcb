"""A configuration with which the daemon observes through the servers."""

import json
from datetime import UTC, datetime

from aureole_drivers.astrometry import Site, wrap_deg
from aureole_simulators.devices.models import LENSES
from aureole_simulators.devices.slit import DOME
from aureole_simulators.hardware import FILTERS, HEATER_OUTLETS, OUTLETS, ROLES
from aureole_simulators.observatory import SimulatedObservatory
from aureole_simulators.servers.names import FEEDS, INDI_NAMES
from aureole_simulators.servers.serving import Servers

_ON_ALPACA_WHEN_MIXED = ("tau_camera", "focuser", "safety_monitor", "roof", "power_switch")
_LATITUDE_DEG = 30.0
_EVENING_H = 21.5


def dark_site(when: datetime) -> Site:
    """A place where it is dark at this time, and stays so for five hours in any season."""
    utc = when.astimezone(UTC)
    longitude_deg = 15 * round(_EVENING_H - utc.hour - utc.minute / 60)
    return Site(_LATITUDE_DEG, wrap_deg(longitude_deg))


def configuration(observatory: SimulatedObservatory, servers: Servers, protocol: str) -> str:
    """TOML. `protocol` is "indi", "alpaca" or "mixed"."""
    site, rig = observatory.rig.world.sky.site, observatory.rig
    lines = [
        "[site]",
        'name = "Simulated"',
        f"latitude_deg = {site.latitude_deg}",
        f"longitude_deg = {site.longitude_deg}",
        f"elevation_m = {site.elevation_m}",
    ]
    for role in ROLES:
        if getattr(observatory.equipment, role) is None or role not in (*INDI_NAMES, *FEEDS):
            continue
        mixed = "alpaca" if role in _ON_ALPACA_WHEN_MIXED else "indi"
        address = servers.address(role, mixed if protocol == "mixed" else protocol)
        lines += [
            "",
            f"[{role}]",
            f"{'url' if role in FEEDS else 'device'} = {json.dumps(address)}",
        ]
        if lens := LENSES.get(role):
            lines.append(f"focal_length_mm = {lens.focal_length_mm}")
            lines.append(f"aperture_mm = {lens.aperture_mm}")
        if rig.has("power_switch") and role in OUTLETS:
            lines.append(f"power_outlet = {OUTLETS[role]}")
        if role == "power_switch":
            lines.append(f"dew_heater_outlets = {list(HEATER_OUTLETS.values())}")
        if role == "mount" and rig.world.hardware.home_sensors:
            lines.append("home_sensors = true")
        if role == "roof" and rig.world.hardware.dome:
            lines += [f"{key} = {metres}" for key, metres in DOME.config_keys().items()]
        if role == "filter_wheel":
            first = f"{{slot = 0, wavelength_nm = {FILTERS[0].wavelength_nm:g}}}"
            others = ", ".join(f"{band.wavelength_nm:g} nm" for band in FILTERS[1:])
            lines.append(f"filters = [{first}]  # the next slots hold {others}")
    lines += ["", "[calibration]  # remove this table to see a cold start"]
    for role, lens in LENSES.items():
        lines.append(f"{role.removesuffix('_camera')}_s0 = {lens.capella_counts_m2_s:g}")
    return "\n".join(lines) + "\n"
