"""A configuration file whose comments are the documentation of its keys."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from aureole_daemon.config import Config
from aureole_daemon.config.inputs.toml import table_model

_HEADING = """\
# The configuration of an aureole observatory. A key behind a # shows its default.
# Try it with `aureole check --config FILE`.
"""


def render_config(document: Mapping[str, Mapping[str, Any]]) -> str:
    """The tables in `document`, then those that every observatory has, with their defaults."""
    parts, absent = [_HEADING], []
    for name, field in Config.model_fields.items():
        model = table_model(field.annotation)
        assert model is not None
        if name in document or field.default is not None:
            parts.append(_table(name, model, document.get(name, {})))
        else:
            absent.append(f"[{name}]")
    if absent:
        parts.append(_comment(f"Tables that may be added: {', '.join(absent)}.") + "\n")
    return "\n".join(parts)


def _table(name: str, model: type[BaseModel], values: Mapping[str, Any]) -> str:
    lines = [f"[{name}]"]
    for key, field in model.model_fields.items():
        if key == "power_outlet" and name == "power_switch":
            continue
        lines.append(_comment(field.description or key))
        default = field.get_default(call_default_factory=True)
        if key in values:
            lines.append(f"{key} = {toml_value(values[key])}")
        else:
            lines.append(f"#{key} =" + ("" if default is None else f" {toml_value(default)}"))
    return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 98, initial_indent="# ", subsequent_indent="# ")


def toml_value(value: Any) -> str:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | frozenset):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    # JSON's numbers, booleans and strings are TOML's too, but for the delete character.
    plain = value if isinstance(value, int | float) else str(value)
    return json.dumps(plain, ensure_ascii=False).replace("\x7f", "\\u007f")
