"""The whole configuration."""

from aureole_daemon.config.api import ApiConfig
from aureole_daemon.config.devices import (
    AureoleCameraConfig,
    DeviceConfig,
    FilterWheelConfig,
    MountConfig,
    PowerSwitchConfig,
    RoofConfig,
    TauCameraConfig,
    WatchdogConfig,
)
from aureole_daemon.config.observing import (
    CalibrationConfig,
    GateConfig,
    NightConfig,
    RetrievalConfig,
    SafetyConfig,
    SiteConfig,
    TargetsConfig,
)
from aureole_daemon.config.section import Section
from aureole_daemon.config.storage import StorageConfig
from aureole_daemon.config.supporting import AllSkyConfig, CeilometerConfig, MetarConfig
from aureole_daemon.config.telemetry import AlertsConfig, MqttConfig


class Config(Section):
    site: SiteConfig
    aureole_camera: AureoleCameraConfig
    tau_camera: TauCameraConfig
    mount: MountConfig

    filter_wheel: FilterWheelConfig | None = None
    focuser: DeviceConfig | None = None
    weather: DeviceConfig | None = None
    safety_monitor: DeviceConfig | None = None
    roof: RoofConfig | None = None
    power_switch: PowerSwitchConfig | None = None
    allsky_camera: AllSkyConfig | None = None
    ceilometer: CeilometerConfig | None = None
    metar: MetarConfig | None = None

    night: NightConfig = NightConfig()
    safety: SafetyConfig = SafetyConfig()
    targets: TargetsConfig = TargetsConfig()
    gate: GateConfig = GateConfig()
    calibration: CalibrationConfig = CalibrationConfig()
    retrieval: RetrievalConfig = RetrievalConfig()
    storage: StorageConfig = StorageConfig()
    api: ApiConfig = ApiConfig()
    mqtt: MqttConfig | None = None
    alerts: AlertsConfig = AlertsConfig()
    watchdog: WatchdogConfig | None = None

    @property
    def wavelengths_nm(self) -> tuple[float, ...]:
        """Of the aureole camera's filters; the first is the one calibrated and focused on."""
        if self.filter_wheel is None:
            return (self.aureole_camera.wavelength_nm,)
        return tuple(entry.wavelength_nm for entry in self.filter_wheel.filters)
