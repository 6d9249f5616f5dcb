"""How a new configuration differs from the one that runs, and which of that can apply at once."""

from dataclasses import dataclass, field

from aureole_daemon.config.model import Config
from aureole_daemon.config.section import Section

_LIVE_TABLES = ("safety", "targets", "gate", "alerts")
_LIVE_KEYS = ("focal_length_mm", "aperture_mm")
_CAMERAS = ("aureole_camera", "tau_camera")
# It could let the roof move over a mount that is on its way.
_NEVER_LIVE = ("safety.roof_clears_mount",)


@dataclass
class Changes:
    """`tables` are the running ones with the `applied` keys changed. Only names are listed, since
    a value may be a secret."""

    applied: list[str] = field(default_factory=list)
    need_a_restart: list[str] = field(default_factory=list)
    tables: dict[str, Section] = field(default_factory=dict)


def changes_between(running: Config, new: Config) -> Changes:
    changes = Changes()
    for name, old_table in running:
        new_table = getattr(new, name)
        if old_table is None or new_table is None:
            if old_table is not new_table:
                changes.need_a_restart.append(f"[{name}]")
            continue
        live = {}
        for key, value in new_table:
            if value == getattr(old_table, key):
                continue
            if _is_live(name, key):
                live[key] = value
            (changes.applied if key in live else changes.need_a_restart).append(f"{name}.{key}")
        if live:
            changes.tables[name] = old_table.model_copy(update=live)
    return changes


def _is_live(table: str, key: str) -> bool:
    if table in _CAMERAS:
        return key in _LIVE_KEYS
    return table in _LIVE_TABLES and f"{table}.{key}" not in _NEVER_LIVE
