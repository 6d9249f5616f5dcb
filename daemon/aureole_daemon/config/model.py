"""The whole configuration."""

from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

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
from aureole_daemon.config.products import ProductsConfig
from aureole_daemon.config.section import Section
from aureole_daemon.config.storage import StorageConfig
from aureole_daemon.config.supporting import AllSkyConfig, CeilometerConfig, MetarConfig
from aureole_daemon.config.telemetry import AlertsConfig, MqttConfig


class Config(Section):
    """Its tables never change, but a reload may replace some. So a part that is to follow a
    reload keeps the whole configuration, and looks its table up each time."""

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
    products: ProductsConfig = ProductsConfig()
    api: ApiConfig = ApiConfig()
    mqtt: MqttConfig | None = None
    alerts: AlertsConfig = AlertsConfig()
    watchdog: WatchdogConfig | None = None

    @model_validator(mode="after")
    def _heaters_have_outlets_to_themselves(self) -> Self:
        if (switch := self.power_switch) is None:
            return self
        uses = {
            table.power_outlet: f"the power_outlet of [{role}]"
            for role, table in self
            if isinstance(table, DeviceConfig)
        } | {switch.heartbeat_outlet: "the heartbeat_outlet"}
        for outlet in switch.dew_heater_outlets:
            if outlet in uses:
                raise ValueError(
                    f"power_switch.dew_heater_outlets has {outlet}, which is also {uses[outlet]}; "
                    "a heater is switched off every morning, so give it an outlet of its own"
                )
        return self

    def replace_tables(self, tables: Mapping[str, Section]) -> None:
        vars(self).update(tables)

    @property
    def wavelengths_nm(self) -> tuple[float, ...]:
        """Of the aureole camera's filters; the first is the one calibrated and focused on."""
        if self.filter_wheel is None:
            return (self.aureole_camera.wavelength_nm,)
        return tuple(entry.wavelength_nm for entry in self.filter_wheel.filters)
