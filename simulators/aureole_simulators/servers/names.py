"""Where each role is found on the two servers."""

from aureole_drivers.roles import ROLES, Role

# The watchdog, which Alpaca lacks, is simulated in process only.
_SERVED = [role for role in ROLES.values() if role.kind.alpaca_type]


def _alpaca_name(role: Role) -> str:
    number = [other for other in _SERVED if other.kind is role.kind].index(role)
    return f"{role.kind.alpaca_type}/{number}"


INDI_NAMES = {role.name: role.name.replace("_", " ").title() for role in _SERVED} | {
    "aureole_camera": "QSI CCD",
    "filter_wheel": "QSI CCD",
    "allsky_camera": "All-Sky Camera",
}
ALPACA_NAMES = {role.name: _alpaca_name(role) for role in _SERVED}
# Served as plain text by the Alpaca server, at /ceilometer and /metar.
FEEDS = ("ceilometer", "metar")
