"""Writes docs/configuration.md from the model: `python -m docs.configuration`."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from aureole_daemon.config import Config
from aureole_daemon.config.inputs.toml import table_model
from aureole_daemon.setup.template import toml_value

PAGE = Path(__file__).with_suffix(".md")
_INTRODUCTION = """\
# Configuration

One TOML file, which `aureole init` writes and `aureole check` tries. Only `[site]`, the two cameras
and the mount are required; every other default fits the paper's instrument. An unknown key is an
error. Paths are relative to the file. Coordinates may be given as `"42°28.8′N"`.

This page is made from the model by `python -m docs.configuration`.
"""


def tables() -> Iterator[tuple[str, FieldInfo, type[BaseModel]]]:
    for name, field in Config.model_fields.items():
        model = table_model(field.annotation)
        assert model is not None
        yield name, field, model


def render() -> str:
    lines = [_INTRODUCTION]
    shown: dict[type[BaseModel], str] = {}
    for name, field, model in tables():
        need = "Required. " if field.is_required() else "Optional. " * (field.default is None)
        lines += [f"## [{name}]", ""]
        if shown.setdefault(model, name) != name:
            lines += [f"{need}The same keys as `[{shown[model]}]`.", ""]
            continue
        lines += [need.strip(), ""] if need else []
        lines += ["| Key | Default | Meaning |", "|---|---|---|"]
        lines += [*(_row(key, entry) for key, entry in model.model_fields.items()), ""]
    return "\n".join(lines)


def _row(key: str, field: FieldInfo) -> str:
    default = field.get_default(call_default_factory=True)
    if field.is_required():
        shown = "required"
    else:
        shown = "" if default is None else f"`{toml_value(default)}`"
    meaning = " ".join((field.description or "").split()).replace("|", "\\|")
    return f"| `{key}` | {shown} | {meaning} |"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
