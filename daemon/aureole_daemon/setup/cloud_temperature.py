"""Whether the configured way to the cloud's temperature can work."""

from aureole_daemon.config import Config
from aureole_daemon.config.inputs.sounding import read_sounding
from aureole_daemon.core.errors import BadInput
from aureole_daemon.setup.findings import Findings


def check_cloud_temperature(config: Config) -> dict[str, Findings]:
    """Nothing, unless a sounding or a lapse rate is configured."""
    settings, found = config.retrieval, Findings()
    if settings.sounding_file is None and settings.lapse_rate_c_per_km is None:
        return {}
    if settings.sounding_file:
        try:
            heights_m, _ = read_sounding(settings.sounding_file, found.facts.append)
            found.facts.append(f"it reaches {heights_m[-1] / 1000:.1f} km")
        except BadInput as error:
            found.problems.append(f"{error}. Correct that file, or `sounding_file`.")
    if settings.lapse_rate_c_per_km:
        found.facts.append(f"the air cools by {settings.lapse_rate_c_per_km:g} °C a kilometre")
    if config.ceilometer is None:
        found.warnings.append("With no [ceilometer], the cloud's height and so this are unknown.")
    return {"cloud_temperature": found}
