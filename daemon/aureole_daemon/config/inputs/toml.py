"""TOML as people type it: any letter case, decimal commas, degrees and minutes."""

import json
import re
import tomllib
import typing
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from aureole_daemon.config.inputs.numbers import is_number, parse_number
from aureole_daemon.config.inputs.text import UNKNOWN_CHARACTER, read_text
from aureole_retrieval.notation import parse_degrees

MAX_CONFIG_BYTES = 2**20

_HEMISPHERES = {"latitude_deg": "NS", "longitude_deg": "EW"}
# Values that TOML forbids but that can mean only one thing. Each becomes a string.
_SLIP = re.compile(
    r"""(?P<key>\s*[\w.-]+\s*=\s*)(?:
        [“„”‘](?P<curly>[^“”‘’]*)[“”’]
      | "(?P<windows_path>[A-Za-z]:\\[^"]*)"
      | (?P<bare>(?i:true|false)|[NSEW]?\s?[-+−]?[.,]?\d[\d\s.,:°º′″'"’”dms]*?[NSEW]?)
    )\s*(?:\#.*)?""",
    re.VERBOSE,
)


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file.

    A `ValueError` names the line. It never quotes it, since it may hold a password.
    """
    lines = read_text(path, MAX_CONFIG_BYTES).split("\n")
    while True:
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except RecursionError as error:
            raise ValueError("not valid TOML: nested too deeply") from error
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"at line (\d+)", str(error))
            row = min(int(place[1]), len(lines)) - 1 if place else -1
            if (mended := _mend(lines[row])) == lines[row]:
                cure = "; save the file as UTF-8" * (UNKNOWN_CHARACTER in lines[row])
                raise ValueError(f"not valid TOML: {error}{cure}") from error
            lines[row] = mended


def read_script(path: Path) -> dict[str, Any]:
    """A TOML file of repeated tables that no model describes, such as a script of faults.

    Keys are put in lower case, and numbers with a decimal comma become numbers.
    """
    script: dict[str, Any] = _plain(read_toml(path), depth=4)
    return script


def _plain(value: Any, depth: int) -> Any:
    if isinstance(value, dict) and depth:
        plain = {_plain_key(key): _plain(item, depth - 1) for key, item in value.items()}
        if len(plain) < len(value):
            raise ValueError("a key is given twice, in different spellings")
        return plain
    if isinstance(value, list) and depth:
        return [_plain(item, depth - 1) for item in value]
    if not isinstance(value, str):
        return value
    try:
        return parse_number(value, set()) if is_number(value) else value.strip().lower()
    except ValueError as error:
        raise ValueError(f"'{value}' {error}") from error


def _plain_key(typed: str) -> str:
    return re.sub("[- ]", "_", typed.strip().lower())


def _mend(line: str) -> str:
    if line.startswith("```"):  # copied from the manual with its fence
        return ""
    if slip := _SLIP.fullmatch(line):
        value = slip["curly"] or slip["windows_path"] or slip["bare"] or ""
        return slip["key"] + json.dumps(value, ensure_ascii=False)
    return line.replace("\xa0", " ")


def tidy(table: dict[str, Any], model: type[BaseModel], folder: Path, at: str = "") -> Any:
    """`table` with keys and values as `model` spells them. What is unknown is left to it."""
    tidied: dict[str, Any] = {}
    for typed, value in table.items():
        key = _plain_key(typed)
        if key in tidied:
            raise ValueError(f"{at}{key} is given twice, in different spellings")
        if key in model.model_fields:
            tidied[key] = _value(value, model.model_fields[key].annotation, folder, at + key)
        else:
            tidied[typed] = value
    return tidied


def table_model(annotation: Any) -> type[BaseModel] | None:
    """The model of a field that is a table, an optional table, or a list of tables."""
    classes = (kind for kind in _kinds(annotation) if isinstance(kind, type))
    return next((kind for kind in classes if issubclass(kind, BaseModel)), None)


def _kinds(annotation: Any) -> Iterator[Any]:
    """The types and the literal values within an annotation."""
    if not typing.get_args(annotation):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _kinds(argument)


def _value(value: Any, annotation: Any, folder: Path, key: str) -> Any:
    if isinstance(value, list):
        return [_value(item, annotation, folder, key) for item in value]
    if isinstance(value, dict) and (model := table_model(annotation)):
        return tidy(value, model, folder, f"{key}.")
    if not isinstance(value, str):
        return value
    try:
        return _string(value, list(_kinds(annotation)), folder, key.rpartition(".")[2])
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from error


def _string(text: str, kinds: list[Any], folder: Path, name: str) -> Any:
    if UNKNOWN_CHARACTER in text:
        raise ValueError("has a letter from an unknown code page; save the file as UTF-8")
    if name in _HEMISPHERES:
        return parse_degrees(text, _HEMISPHERES[name])
    if Path in kinds:
        return folder / Path(text.strip()).expanduser()
    if name == "habit" or text.strip().lower() in kinds:
        return text.strip().lower()
    number = text.strip().replace("−", "-")
    if (float in kinds or int in kinds) and str not in kinds and is_number(number):
        try:
            return parse_number(number, set())
        except ValueError as error:
            raise ValueError(f"'{text}' {error}") from error
    # Pasted from a web page, a device's name has no-break spaces. Secrets stay as typed.
    return unicodedata.normalize("NFC", text.replace("\xa0", " ")) if str in kinds else text
