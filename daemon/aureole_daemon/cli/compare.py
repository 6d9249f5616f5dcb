"""`aureole compare`: our results beside another instrument's."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from aureole_daemon.cli import retrieval_options as options
from aureole_daemon.cli import table_options as tables
from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.core.errors import BadInput

_TAU_WINDOW_S, _SIZES_WINDOW_S = 60.0, 600.0
_GEOMETRIES = {"slant": "along a line of sight", "vertical": "vertical (--slant if it is not)"}


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or ARM NetCDF.")],
    data: DataOption = DEFAULT_DATA,
    variable: tables.VariableOption = None,
    slant: tables.SlantFlag = False,
    habit: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Their sizes are maximum dimensions of this habit."),
    ] = None,
    area_diameters: Annotated[
        bool, typer.Option("--area-diameters", help="Their sizes are area diameters, as ours are.")
    ] = False,
    window_s: Annotated[
        float | None,
        options.within("S", "Average both over this long: 60 for τ, 600 for sizes.", 0.1, 86400),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the pairs.")] = None,
    json: JsonFlag = False,
    vertical: tables.VerticalFlag = False,
    time_zone: tables.TimeZoneOption = None,
    date_order: tables.DateOrderOption = None,
    epoch: tables.EpochOption = None,
    fill_value: tables.FillValueOption = None,
    size_unit: Annotated[
        Literal["nm", "um", "mm", "cm", "m"] | None, typer.Option(help="Of their sizes.")
    ] = None,
    radius: Annotated[bool, typer.Option("--radius", help="Their sizes are radii.")] = False,
    amount: Annotated[
        Literal["count", "density", "log-density"] | None,
        typer.Option(help="Their numbers are per bin, dN/dD, or dN/d log D."),
    ] = None,
) -> None:
    """Compare stored τ or sizes with another instrument's: bias, scatter and a plot."""
    from aureole_daemon.config.inputs.stated import Stated
    from aureole_daemon.products.comparison import arm, figure, pairs, theirs
    from aureole_db import Store
    from aureole_retrieval.plots import check_picture_path

    if plot:
        check_picture_path(plot)
    habit = habit and options.known_habit(habit)
    path, fills = tables.geometry(vertical, slant), tuple(fill_value or ())
    stated = Stated(variable, time_zone, date_order, epoch, fills, path, size_unit, radius, amount)
    other, understood = (arm.read_netcdf if arm.is_netcdf(file) else theirs.read_csv)(file, stated)
    with Store.open(data, create=False) as store:
        if isinstance(other, theirs.TheirTau):
            matched = pairs.pair_tau(store, other, window_s or _TAU_WINDOW_S)
            taken_as = _GEOMETRIES[other.geometry]
        else:
            _check_measure(file, other.measure, habit, area_diameters)
            matched = pairs.pair_sizes(store, other, window_s or _SIZES_WINDOW_S, habit)
            taken_as = f"maximum dimensions of the habit {habit}" if habit else "area diameters"
    if plot:
        figure.comparison_figure(matched, file.name).savefig(plot, dpi=130)
    result = matched.statistics() | {"their_variable": other.name, "taken_as": taken_as}
    result["understood"] = understood
    if json:
        series = {
            name: getattr(matched, name).tolist() for name in ("unix_time_s", "ours", "theirs")
        }
        print_json(result | series)
    else:
        _print_statistics(figure.LABELS[matched.quantity], result)


def _check_measure(file: Path, measure: str | None, habit: str | None, as_area: bool) -> None:
    if measure == "maximum dimension" and (as_area or not habit):
        raise BadInput(f"{file} holds maximum dimensions: give --habit NAME to convert them")
    if measure == "area diameter" and habit:
        raise BadInput(f"{file} holds area diameters already: leave out --habit")
    if measure is None and bool(habit) == as_area:
        raise BadInput(
            f"{file} holds sizes: give either --habit NAME, if they are maximum dimensions, "
            "or --area-diameters"
        )


def _print_statistics(label: str, result: dict[str, Any]) -> None:
    print("Read", result["understood"])
    print(f"{label}: aureole{' (simulated)' * result['simulated']} minus theirs")
    print(f"Their '{result['their_variable']}' is taken as {result['taken_as']}.")
    print(f"  {'pairs':<16}{result['pairs']}")
    for name, value in result.items():
        if isinstance(value, float):
            print(f"  {name.replace('_', ' '):<16}{value:.4g}")
