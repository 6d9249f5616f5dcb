"""Home Assistant's MQTT discovery. Users' text goes only into the device's name, which is never
read as a template."""

from typing import Any

from aureole_daemon import __version__
from aureole_daemon.telemetry.mqtt.topics import Topics

_NUMBER = {"state_class": "measurement", "suggested_display_precision": 2}
_WHOLE = {"state_class": "measurement", "suggested_display_precision": 0}
_DIAGNOSTIC = {"entity_category": "diagnostic"}
# A broker that lost power with the daemon sends no last will, and may still hold "online".
_EXPIRING = {"expire_after": 120}

# key: name, topic, template expression, options. A null renders as None, which shows as unknown.
# Names are in ASCII: Home Assistant makes the entity's id from them, and spells µm as mm.
_Entity = tuple[str, str, str, dict[str, Any]]
_SENSORS: dict[str, _Entity] = {
    "state": ("State", "status", "value_json.state", {}),
    "reason": ("Reason", "status", "value_json.reason[:255]", {}),  # the longest state
    "alarm_text": (
        "Alarm text",
        "alerts",
        "(value_json.alarms.values() | join(' ') or 'No alarm')[:255]",
        {},
    ),
    "target": ("Target", "status", "value_json.target", {}),
    "tau": ("Optical depth", "status", "value_json.tau", _NUMBER),
    "verdict": ("Verdict", "retrievals", "value_json.verdict", {}),
    "diameter": (
        "Area-weighted diameter (50-400 micrometres)",
        "retrievals",
        "value_json.area_weighted_diameter_um",
        _WHOLE | {"unit_of_measurement": "µm"},
    ),
    "last_retrieval": (
        "Last retrieval",
        "retrievals",
        "value_json.time",
        {"device_class": "timestamp"},
    ),
    "camera_temperature": (
        "Camera temperature",
        "status",
        "value_json.camera_temperature_c",
        _WHOLE | _DIAGNOSTIC | {"device_class": "temperature", "unit_of_measurement": "°C"},
    ),
    "disk_free": (
        "Disk free",
        "status",
        "None if value_json.disk_free_bytes is none else value_json.disk_free_bytes / 1e9",
        _WHOLE | _DIAGNOSTIC | {"device_class": "data_size", "unit_of_measurement": "GB"},
    ),
}
_BINARY_SENSORS: dict[str, _Entity] = {
    # For the class "safety", on means unsafe.
    "safety": (
        "Safety",
        "status",
        "'OFF' if value_json.safe else 'ON'",
        {"device_class": "safety"},
    ),
    "alarm": (
        "Alarm",
        "alerts",
        "'ON' if value_json.alarms else 'OFF'",
        {"device_class": "problem"},
    ),
}


def announcements(prefix: str, topics: Topics, site_name: str) -> dict[str, dict[str, Any]]:
    """The configuration of each entity, by its discovery topic."""
    node = topics.identifier
    common = {
        "availability_topic": topics["availability"],
        "device": {
            "identifiers": [node],
            "name": f"Aureole {site_name}",
            "model": "Cirrus observatory",
            "sw_version": __version__,
        },
        "origin": {"name": "aureole", "sw_version": __version__},
    }
    return {
        f"{prefix.rstrip('/')}/{component}/{node}/{key}/config": {
            "name": name,
            "unique_id": f"{node}_{key}",
            "state_topic": topics[topic],
            "value_template": f"{{{{ {expression} }}}}",
            **(_EXPIRING if topic == "status" else {}),
            # A state is cut short, but the attribute `alarms` has every word.
            **({"json_attributes_topic": topics[topic]} if topic == "alerts" else {}),
            **options,
            **common,
        }
        for component, entities in (("sensor", _SENSORS), ("binary_sensor", _BINARY_SENSORS))
        for key, (name, topic, expression, options) in entities.items()
    }
