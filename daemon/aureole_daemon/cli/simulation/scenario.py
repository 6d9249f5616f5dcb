"""What to simulate, and the configuration that describes the simulated instrument."""

import sys
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from aureole_daemon.config import Config, parse_config
from aureole_daemon.config.inputs import read_sky_table
from aureole_daemon.config.observing import NightConfig, SiteConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.storage.queries.nights import latest_night
from aureole_db import Store, StoreError
from aureole_drivers.astrometry import sun_altitude_deg, wrap_deg
from aureole_drivers.clock import Clock
from aureole_drivers.devices import CameraSettings
from aureole_drivers.roles import ROLES
from aureole_simulators import (
    DOME,
    FILTERS,
    OUTLETS,
    SKIES,
    Fault,
    Hardware,
    SimulatedObservatory,
    TauSeries,
)

PAPER_SITE = {
    "name": "West Acton",
    "latitude_deg": 42.48,
    "longitude_deg": -71.47,
    "elevation_m": 70,
}
# As if an earlier clear night had calibrated the instrument; the aureole camera's is the paper's.
_CALIBRATED = {"tau_s0": 1.5e8, "aureole_s0": 2.5e8}
_TABLES_TAKEN = {"site", "night", "safety", "targets", "gate", "retrieval", "products"}


@dataclass(frozen=True)
class Scenario:
    """What to simulate: the sky, the hardware and its faults.

    `tables` are laid over the configuration, as in its TOML file.
    """

    sky: str | TauSeries = "cirrus"
    seed: int = 0
    scintillation: float = 0.1
    cold_start: bool = False
    all_filters: bool = False
    faults: tuple[Fault, ...] = ()
    hardware: Hardware = field(default_factory=Hardware)
    tables: dict[str, Any] = field(default_factory=dict)

    def config(self) -> Config:
        roles = {
            name for name, role in ROLES.items() if role.required or name in self.hardware.optional
        }
        # The addresses are never dialled: the daemon is handed the simulators themselves.
        document: dict[str, Any] = {role: {"device": f"indi://localhost/{role}"} for role in roles}
        if "power_switch" in roles:
            for role in roles & OUTLETS.keys():
                document[role]["power_outlet"] = OUTLETS[role]
        document["mount"]["home_sensors"] = self.hardware.home_sensors
        if self.hardware.dome and "roof" in roles:
            document["roof"] |= DOME.config_keys()
        if self.all_filters:
            document["filter_wheel"]["filters"] = [
                {"slot": slot, "wavelength_nm": glass.wavelength_nm}
                for slot, glass in enumerate(FILTERS)
            ]
        document |= {"site": PAPER_SITE, "calibration": {} if self.cold_start else _CALIBRATED}
        tables = {
            name: document[name] | keys if name in roles else keys
            for name, keys in self.tables.items()
        }
        return parse_config(document | tables)

    def build(self, config: Config, clock: Clock) -> SimulatedObservatory:
        simulated = SimulatedObservatory(
            config.site.place,
            clock,
            self.sky,
            self.seed,
            scintillation=self.scintillation,
            hardware=self.hardware,
            faults=self.faults,
        )
        self.configure_cameras(simulated, config)
        return simulated

    @staticmethod
    def configure_cameras(simulated: SimulatedObservatory, config: Config) -> None:
        """Give the simulated cameras the gain and offset that adapters would give real ones."""
        for role in ("aureole_camera", "tau_camera"):
            keys = getattr(config, role).model_dump(include={"gain", "offset"})
            getattr(simulated.rig, role).settings = CameraSettings(**keys)


def tables_of(config: Config) -> dict[str, Any]:
    """A real configuration's site and rules. Its devices, database and alerts stay out of it."""
    return config.model_dump(include=_TABLES_TAKEN)


def sky_from(name: str) -> str | TauSeries:
    if name.lower() in SKIES:
        return name.lower()
    if not Path(name).exists():
        raise BadInput(f"--sky {name} is neither a file nor one of {', '.join(SKIES)}")
    seconds, tau = read_sky_table(Path(name), lambda line: print("Read", line, file=sys.stderr))
    return TauSeries(seconds, tau)


def tonight_somewhere(data_dir: Path, now: datetime) -> Scenario:
    """A scenario at a site where it is dark now, with quick motions so that frames soon arrive."""
    site = _last_site(data_dir)
    if site is None or sun_altitude_deg(site.place, now) > NightConfig().observe_below_deg:
        where_it_is_22_h = round(wrap_deg(15 * (22 - now.hour - now.minute / 60)))
        site = SiteConfig(name="Simulated site", latitude_deg=35, longitude_deg=where_it_is_22_h)
    return Scenario(hardware=Hardware(quick=True), tables={"site": site.model_dump()})


def _last_site(data_dir: Path) -> SiteConfig | None:
    try:
        with Store.open(data_dir, create=False) as store:
            night = latest_night(store)
    except StoreError:  # a new folder, or one of which the daemon will say what is wrong
        return None
    if night is None:
        return None
    return SiteConfig(
        name=night.site_name,
        latitude_deg=night.latitude_deg,
        longitude_deg=night.longitude_deg,
        elevation_m=night.elevation_m,
    )
