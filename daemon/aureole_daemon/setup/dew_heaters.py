"""Whether the dew heaters can be switched, and whether anything tells them when."""

from aureole_daemon.config import Config
from aureole_daemon.setup.findings import Findings
from aureole_drivers.devices import PowerSwitch, WeatherReading
from aureole_drivers.errors import DeviceRefused, NoValue


async def read_heater_outlets(
    found: Findings, switch: PowerSwitch, outlets: tuple[int, ...]
) -> None:
    for outlet in outlets:
        try:
            state = "on" if await switch.is_on(outlet) else "off"
            found.facts.append(f"outlet {outlet} (dew heater) is {state}")
        except NoValue:
            found.facts.append(f"outlet {outlet} (dew heater) has not been switched yet")
        except DeviceRefused:
            found.problems.append(
                f"The switch has no outlet {outlet} that can be switched. Correct "
                "`dew_heater_outlets`; they count from 0."
            )


def check_dew_heaters(config: Config, reading: WeatherReading | None) -> dict[str, Findings]:
    """`reading` is that of [weather], if it gave one. There is nothing to say without heaters."""
    switch = config.power_switch
    if switch is None or not switch.dew_heater_outlets:
        return {}
    on_c, closes_c = switch.heat_below_dew_gap_c, config.safety.min_dew_gap_c
    found = Findings(
        [
            f"on at night within {on_c:g} °C of the dew point, and off again at "
            f"{on_c + switch.dew_hysteresis_c:g} °C"
        ]
    )
    if reading and (gap_c := reading.dew_gap_c) is not None:
        found.facts.append(f"the air is {gap_c:.1f} °C from its dew point")
    elif config.mqtt and config.mqtt.weather_topic:
        found.facts.append("the dew point has to come from `weather_topic`, which is not tried")
    else:
        found.warnings.append(
            "Nothing gives a dew point, so the heaters will run all night, every night. They need "
            "a [weather] station that reports the temperature, and the humidity or the dew point."
        )
    if on_c <= closes_c:
        found.warnings.append(
            f"The roof closes {closes_c:g} °C from the dew point, before the heaters come on. "
            "Raise `heat_below_dew_gap_c`."
        )
    return {"dew_heaters": found}
