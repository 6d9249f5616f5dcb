"""The roles that a device can have in an observatory, and the kinds of device that fill them.

Wiring, worker proxies, supervision, `aureole init` and `aureole check` all go by this table.
"""

from dataclasses import dataclass

from aureole_drivers import devices
from aureole_drivers.recovery import accessories
from aureole_drivers.recovery.camera import SupervisedCamera
from aureole_drivers.recovery.mount import SupervisedMount
from aureole_drivers.recovery.roof import SupervisedRoof
from aureole_drivers.recovery.supervisor import Supervised


@dataclass(frozen=True)
class Kind:
    """A kind of device: what it can do, what checks its answers, and how servers announce it.

    An INDI driver is of this kind if it claims one of `indi_interfaces`, or has one of
    `indi_properties` before it is connected. A kind that `halts_slowly` has motors that take a
    while to obey a cancelled call. `without_alpaca` is the advice where there is no `alpaca_type`.
    """

    protocol: type
    supervisor: type[Supervised]
    alpaca_type: str | None
    indi_interfaces: tuple[str, ...] = ()
    indi_properties: tuple[str, ...] = ()
    halts_slowly: bool = False
    without_alpaca: str = "name an INDI driver"

    @property
    def name(self) -> str:
        """Its adapters are called `Indi<name>` and `Alpaca<name>`."""
        return self.protocol.__name__


@dataclass(frozen=True)
class Role:
    """A job for one device. `name` is its table in the configuration and its field in
    `Equipment`; `title` is what a person calls it.

    Observing goes on without a role that is `dispensable`, so its failure raises no alarm.
    """

    name: str
    kind: Kind
    title: str
    required: bool = False
    dispensable: bool = False


CAMERA = Kind(devices.Camera, SupervisedCamera, "camera", ("CCD",))
MOUNT = Kind(devices.Mount, SupervisedMount, "telescope", ("TELESCOPE",), halts_slowly=True)
WHEEL = Kind(devices.FilterWheel, accessories.SupervisedFilterWheel, "filterwheel", ("FILTER",))
FOCUSER = Kind(devices.Focuser, accessories.SupervisedFocuser, "focuser", ("FOCUSER",))
STATION = Kind(
    devices.WeatherStation,
    accessories.SupervisedWeatherStation,
    "observingconditions",
    ("WEATHER",),
)
MONITOR = Kind(
    devices.SafetyMonitor,
    accessories.SupervisedSafetyMonitor,
    "safetymonitor",
    ("WEATHER",),
    ("SAFETY_STATUS",),
)
ROOF = Kind(devices.Roof, SupervisedRoof, "dome", ("DOME",), halts_slowly=True)
SWITCH = Kind(
    devices.PowerSwitch,
    accessories.SupervisedPowerSwitch,
    "switch",
    ("POWER", "OUTPUT"),
    ("POWER_CHANNELS", "POWER_CONTROL"),
)
WATCHDOG = Kind(
    devices.DeadMansSwitch,
    accessories.SupervisedDeadMansSwitch,
    alpaca_type=None,
    indi_properties=("WATCHDOG_HEARTBEAT",),
    without_alpaca="name INDI's WatchDog driver, as in indi://localhost/WatchDog, or use an "
    "outlet of the power switch",
)

# In the order in which `init` asks and `check` reports. A new role goes last.
ROLES = {
    role.name: role
    for role in (
        Role("aureole_camera", CAMERA, "aureole camera, for the long exposures", required=True),
        Role("tau_camera", CAMERA, "τ camera, for the brightness once a second", required=True),
        Role("mount", MOUNT, "mount", required=True),
        Role("filter_wheel", WHEEL, "aureole camera's filter wheel"),
        Role("focuser", FOCUSER, "aureole camera's focuser", dispensable=True),
        Role("weather", STATION, "weather station"),
        Role("safety_monitor", MONITOR, "safety monitor"),
        Role("roof", ROOF, "roof or dome"),
        Role("power_switch", SWITCH, "power switch", dispensable=True),
        Role("allsky_camera", CAMERA, "all-sky camera", dispensable=True),
        Role("watchdog", WATCHDOG, "watchdog, which parks and closes if the daemon dies"),
    )
}
KINDS = tuple(dict.fromkeys(role.kind for role in ROLES.values()))
