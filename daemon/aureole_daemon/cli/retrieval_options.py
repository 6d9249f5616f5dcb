"""Options that `retrieve`, `import` and `reprocess` share, checked before any work is done."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer

from aureole_daemon.core.errors import BadInput


def _checked(metavar: str, help: str, accept: Callable[[float], bool], expected: str) -> Any:
    def check(parameter: typer.CallbackParam, given: Any) -> Any:
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and not (math.isfinite(value) and accept(value)):
                raise BadInput(f"{parameter.opts[0]} is {value:g}, but must be {expected}")
        return given

    return typer.Option(metavar=metavar, help=help, callback=check)


def positive(metavar: str, help: str) -> Any:
    return _checked(metavar, help, lambda value: value > 0, "a positive number")


def non_negative(metavar: str, help: str) -> Any:
    return _checked(metavar, help, lambda value: value >= 0, "a number, zero or more")


def within(metavar: str, help: str, low: float, high: float) -> Any:
    return _checked(metavar, help, lambda value: low <= value <= high, f"from {low:g} to {high:g}")


def wavelength(help: str) -> Any:
    return within("NM", help, 250, 2500)


MethodOption = Annotated[
    Literal["forward", "paper"] | None,
    typer.Option(help="The forward model (the default), or the paper's chain."),
]
HabitOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Assume this habit, such as column, plate or rosette."),
]
HabitPriorOption = Annotated[
    str | None,
    typer.Option(metavar="WEIGHTS", help="Weights of the habits, as column=2,rosette=1."),
]
CloudTemperatureOption = Annotated[
    float | None, within("C", "Of the cirrus, in °C: makes some habits likelier.", -100, 30)
]
PixelScaleOption = Annotated[
    float | None, within("X", "Of a pixel in the file, binning included.", 0.01, 3600)
]
ApertureOption = Annotated[float | None, positive("X", "Diameter of the lens's entrance pupil.")]
SaturationOption = Annotated[float | None, positive("X", "The level at which pixels clip.")]
SourceDiameterOption = Annotated[float | None, within("X", "Of a planet's disc.", 0, 2000)]
PhotometryRadiusOption = Annotated[
    float | None,
    positive("X", "Of the aperture that measured τ: corrects τ for the aureole inside it."),
]


def retrieval_choices(
    method: str | None, habit: str | None, prior: str | None, cloud_temperature_c: float | None
) -> dict[str, Any]:
    """The settings that were given, named as in `[retrieval]`. A habit replaces a prior."""
    choices: dict[str, Any] = {"method": method} if method else {}
    if cloud_temperature_c is not None:
        choices["cloud_temperature_c"] = cloud_temperature_c
    if habit is not None and prior is not None:
        raise BadInput("--habit fixes the habit, so --habit-prior has no use; give only one")
    if habit is not None:
        choices |= {"habit": known_habit(habit), "habit_prior": None}
    if prior is not None:
        choices |= {"habit": None, "habit_prior": _weights(prior)}
    return choices


def known_habit(name: str) -> str:
    from aureole_retrieval.crystals.kernels import require_habit

    require_habit(name.strip().lower())
    return name.strip().lower()


def _weights(text: str) -> dict[str, float]:
    weights = {}
    for item in re.split(r"[,;\s]+(?=[A-Za-z])", text.strip()):
        parts = re.fullmatch(r"(\w+)\s*(?:[=:]\s*(\d+[.,]?\d*|\.\d+))?", item)
        if parts is None:
            raise BadInput(f"--habit-prior has '{item}'; expected weights such as column=2,plate=1")
        weights[known_habit(parts[1])] = float((parts[2] or "1").replace(",", "."))
    if not any(weights.values()):
        raise BadInput("--habit-prior gives every habit a weight of zero")
    return weights
