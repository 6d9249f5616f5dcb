"""Whether the configuration keeps the telescope from the rain and from the trees."""

from aureole_daemon.config import Config
from aureole_daemon.config.inputs import read_horizon
from aureole_daemon.core.errors import BadInput
from aureole_daemon.setup.findings import Findings


def rain_watchers(config: Config) -> list[str]:
    """The tables and keys that can close the observatory for the weather."""
    mqtt = config.mqtt
    sources = {
        "weather": config.weather,
        "safety_monitor": config.safety_monitor,
        "weather_topic": mqtt and mqtt.weather_topic,
        "safety_topic": mqtt and mqtt.safety_topic,
    }
    return [name for name, source in sources.items() if source]


def check_safety(config: Config) -> Findings:
    found, limits = Findings(), config.safety
    found.facts.append(
        f"points above {limits.min_altitude_deg:g}°, and up to "
        f"{limits.hour_angle_limit_deg:g}° past the meridian"
    )
    if limits.horizon_file:
        try:
            _, altitudes_deg = read_horizon(limits.horizon_file, found.facts.append)
            found.facts.append(f"the horizon rises to {altitudes_deg.max():g}°")
        except BadInput as error:
            found.problems.append(f"{error}. Correct that file, or `horizon_file`.")
    if not rain_watchers(config):
        found.warnings.append(
            "Nothing tells the daemon of rain, so it will observe on every night. Add a [weather] "
            "station or a [safety_monitor] before you leave it alone."
        )
    elif config.roof is None:
        found.warnings.append("There is no [roof], so in bad weather the mount will only park.")
    return found
