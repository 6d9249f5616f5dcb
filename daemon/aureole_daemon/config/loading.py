"""From a TOML file to a `Config`, or to one line that says what is wrong."""

import difflib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from aureole_daemon.config.inputs.toml import read_toml, table_model, tidy
from aureole_daemon.config.model import Config
from aureole_daemon.core.errors import BadInput


def load_config(path: Path) -> Config:
    """Relative paths in the file start from its own folder."""
    try:
        document = tidy(read_toml(path), Config, path.absolute().parent)
    except ValueError as error:
        raise BadInput(f"{path}: {error}") from error
    return parse_config(document, str(path))


def parse_config(document: dict[str, Any], source: str = "the configuration") -> Config:
    try:
        return Config.model_validate(document)
    except ValidationError as error:
        # A misspelt key also leaves one missing; the misspelling is the cause.
        problems = sorted(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise BadInput(f"{source}: " + "; ".join(map(_describe, problems[:3]))) from error


def _describe(problem: ErrorDetails) -> str:
    location = [str(part) for part in problem["loc"]]
    key = ".".join(location)
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(location[-1].lower(), _keys_of(location[:-1]), n=1)
        return f"unknown key {key}" + (f" (did you mean {close[0]}?)" if close else "")
    if problem["type"] == "missing":
        return f"{key} is missing"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if not key:  # it is between tables, and names its keys itself
        return message
    # Only numbers are echoed: a string may be a password.
    found = f" is {problem['input']}, but" if isinstance(problem["input"], int | float) else ":"
    return f"{key}{found} {message}"


def _keys_of(tables: list[str]) -> list[str]:
    model: type[BaseModel] = Config
    for name in filter(lambda part: not part.isdigit(), tables):
        model = table_model(model.model_fields[name].annotation) or model
    return list(model.model_fields)
