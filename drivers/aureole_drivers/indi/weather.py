"""An INDI weather station, and a safety monitor, which may be the same device."""

from datetime import timedelta

from aureole_drivers.address import Address
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import WeatherReading
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.indi.client import Vector
from aureole_drivers.indi.device import IndiDevice

_PARAMETERS, _STATUS, _CONFIG = "WEATHER_PARAMETERS", "WEATHER_STATUS", "CONFIG_PROCESS"
_RAIN_RATE, _RAIN_AMOUNT = "WEATHER_RAIN_RATE", "WEATHER_RAIN_HOUR"
_WEATHER_INTERFACE_ONLY = str(1 << 7)
# Drivers read their station once a minute, which is too late for rain. Web services are rationed.
_REFRESH_AFTER_S, _REFRESH_WEB_SERVICE_AFTER_S = 10.0, 30.0
_REFRESH_S = 3.0
_USUAL_PERIOD_S, _LONGEST_PERIOD_S, _LATE_S = 60.0, 540.0, 60.0
# Drivers count these as critical, but cloud is what this observatory is open for.
_SKY_LIGHTS = (
    "WEATHER_CLOUD",
    "WEATHER_CLOUDS",
    "WEATHER_CLOUD_COVER",
    "WEATHER_BRIGHTNESS",
    "WEATHER_FORECAST",
)
_ELEMENTS = {
    "temperature_c": ("WEATHER_TEMPERATURE",),
    "humidity_percent": ("WEATHER_HUMIDITY",),
    "dew_point_c": ("WEATHER_DEWPOINT", "WEATHER_DEW_POINT"),
    "pressure_hpa": ("WEATHER_PRESSURE", "WEATHER_BAROMETER"),
    "wind_speed_m_s": ("WEATHER_WIND_SPEED",),
    "wind_gust_m_s": ("WEATHER_WIND_GUST",),
    # Beside a rate, the amount may be the whole day's, as WeatherFlow's is.
    "rain_mm_h": (_RAIN_RATE, _RAIN_AMOUNT),
}


class _Station(IndiDevice):
    def __init__(self, address: Address, clock: Clock) -> None:
        super().__init__(address, clock)
        self._measured: Vector | None = None
        self._link.watch(self._note_measurement)

    async def critical_parameters(self) -> tuple[str, ...] | None:
        if (status := self._link.get(_STATUS)) is None:
            return () if _PARAMETERS in self._link else None
        return tuple(status.labels.get(name) or name for name in status.values)

    def _note_measurement(self) -> None:
        """While it waits for its station, a driver sends the old values again as Busy."""
        parameters = self._link.get(_PARAMETERS)
        if parameters and (parameters.state != "Busy" or parameters.is_definition):
            self._measured = parameters

    async def _prepare(self) -> None:
        await self._load_saved_limits()
        await self._refresh()

    async def _load_saved_limits(self) -> None:
        """A driver starts with its default limits, until a client has it load the saved ones.

        Loading replays every saved setting, which in any other device can move or switch things.
        """
        link, info = self._link, self._link.get("DRIVER_INFO")
        interface = info.values.get("DRIVER_INTERFACE", "").strip() if info else ""
        if interface != _WEATHER_INTERFACE_ONLY or not link.offers(_CONFIG, "CONFIG_LOAD"):
            return
        # Once is enough, and twice would undo what a person has changed since.
        if link.connected_the_driver or link[_CONFIG].state == "Idle":
            # An alert only means that nothing was ever saved.
            await link.request(_CONFIG, CONFIG_LOAD=True)

    async def _refresh(self) -> None:
        link = self._link
        if _PARAMETERS in link and link.offers("WEATHER_REFRESH", "REFRESH"):
            before = self._measured
            link.send("WEATHER_REFRESH", REFRESH=True)
            await link.happens(lambda: self._measured is not before, _REFRESH_S)

    async def _bring_up_to_date(self) -> None:
        await self._link.confirm_alive()
        measured, has_key = self._measured, any("API_KEY" in name for name in self._link.names)
        oldest_s = _REFRESH_WEB_SERVICE_AFTER_S if has_key else _REFRESH_AFTER_S
        if measured and (measured.is_definition or _age_s(measured) > oldest_s):
            await self._refresh()

    def _require_recent(self, parameters: Vector) -> None:
        """A driver that has lost its station may send nothing more, and still answer pings."""
        update = self._link.get("WEATHER_UPDATE")
        period_s = min(max(update.first if update else 0, _USUAL_PERIOD_S), _LONGEST_PERIOD_S)
        if (age_s := _age_s(parameters)) > period_s + _LATE_S:
            raise DeviceError(f"the driver has had no reading from its station for {age_s:.0f} s")
        if parameters.is_definition:
            # Not a failure yet: a fresh connection would only begin the wait again.
            raise DeviceRefused("the driver has sent no reading from its station yet")


class IndiWeatherStation(_Station):
    """Reads a station's values, and its own judgement of them."""

    async def connect(self) -> None:
        await self._link.open()
        await self._link.require("a weather station", _PARAMETERS)
        await self._prepare()

    async def read(self) -> WeatherReading:
        await self._bring_up_to_date()
        parameters, status = self._measured or self._link[_PARAMETERS], self._link.get(_STATUS)
        if parameters.state == "Alert":
            raise await self._link.failure("the driver cannot read the station")
        if parameters.is_definition:
            self._require_recent(parameters)
        return WeatherReading(
            measured_at=self._clock.now() - timedelta(seconds=_age_s(parameters)),
            alert=status is not None and _in_alert(status) and not _is_harmless(status),
            **{field: _value(parameters, names) for field, names in _ELEMENTS.items()},
        )


class IndiSafetyMonitor(_Station):
    """Reads a driver's verdict on the weather, if the driver has anything to judge by."""

    async def connect(self) -> None:
        await self._link.open()
        await self._link.require("a safety monitor", "SAFETY_STATUS", _STATUS, _PARAMETERS)
        await self._prepare()

    async def is_safe(self) -> bool:
        """Busy is only a warning. Idle means that the driver does not know."""
        link = self._link
        await self._bring_up_to_date()
        limits = link.get(_STATUS)
        if (_PARAMETERS in link or "WEATHER_UPDATE" in link) and not (limits and limits.values):
            raise DeviceRefused(
                f"{link.address.name!r} has no critical parameter, so it would say safe in any "
                "weather; make rain and wind critical in the driver, or use it as [weather]"
            )
        verdict = link.get("SAFETY_STATUS") or link[_STATUS]
        # The driver's override makes the verdict Ok, and leaves each parameter's light as it is.
        alert = _in_alert(verdict) or (limits is not None and _in_alert(limits))
        unread = self._measured is not None and self._measured.state == "Alert"
        safe = verdict.state in ("Ok", "Busy") and not alert and not unread
        if safe and self._measured:
            self._require_recent(self._measured)
        return safe


def _age_s(vector: Vector) -> float:
    return monotonic() - vector.received_s


def _in_alert(status: Vector) -> bool:
    return "Alert" in (status.state, *status.values.values())


def _is_harmless(status: Vector) -> bool:
    """Whether its only alerts are of cloud, or of rain that is over."""
    harmless = (*_SKY_LIGHTS, _RAIN_AMOUNT) if _RAIN_RATE in status.values else _SKY_LIGHTS
    alerts = [name for name, light in status.values.items() if light == "Alert"]
    return bool(alerts) and all(name in harmless for name in alerts)


def _value(parameters: Vector, names: tuple[str, ...]) -> float | None:
    name = next((name for name in names if name in parameters.values), None)
    if name is None:
        return None
    value, label = float(parameters.values[name]), parameters.labels[name].lower()
    # The standard's units are km/h, °C, hPa and mm, but some drivers name others in the label.
    if "WIND" in name:
        return value * (1.0 if "m/s" in label else 0.44704 if "mph" in label else 1 / 3.6)
    if "(f)" in label or "°f" in label:
        return (value - 32) / 1.8
    if "(in" in label:
        return value * (25.4 if "RAIN" in name else 33.8639)
    return value
