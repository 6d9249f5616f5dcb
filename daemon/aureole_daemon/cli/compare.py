"""`aureole compare`: our results beside another instrument's."""

from pathlib import Path
from typing import Annotated, Any

import typer

from aureole_daemon.cli import retrieval_options as options
from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.core.errors import BadInput

_TAU_WINDOW_S, _SIZES_WINDOW_S = 60.0, 600.0


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or ARM NetCDF.")],
    data: DataOption = DEFAULT_DATA,
    variable: Annotated[
        str | None, typer.Option(metavar="NAME", help="Their column or variable.")
    ] = None,
    slant: Annotated[
        bool, typer.Option("--slant", help="Their τ is along a line of sight, not vertical.")
    ] = False,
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
) -> None:
    """Compare stored τ or sizes with another instrument's: bias, scatter and a plot."""
    from aureole_daemon.products.comparison import arm, figure, pairs, theirs
    from aureole_db import Store
    from aureole_retrieval.plots import check_picture_path

    if plot:
        check_picture_path(plot)
    habit = habit and options.known_habit(habit)
    other = (arm.read_netcdf if arm.is_netcdf(file) else theirs.read_csv)(file, variable)
    with Store.open(data, create=False) as store:
        if isinstance(other, theirs.TheirTau):
            matched = pairs.pair_tau(store, other, window_s or _TAU_WINDOW_S, slant=slant)
            taken_as = "along a line of sight" if slant else "vertical (--slant if it is not)"
        elif bool(habit) == area_diameters:
            raise BadInput(
                f"{file} holds sizes: give either --habit NAME, if they are maximum dimensions, "
                "or --area-diameters"
            )
        else:
            matched = pairs.pair_sizes(store, other, window_s or _SIZES_WINDOW_S, habit)
            taken_as = f"maximum dimensions of the habit {habit}" if habit else "area diameters"
    if plot:
        figure.comparison_figure(matched, file.name).savefig(plot, dpi=130)
    result = matched.statistics() | {"their_variable": other.name, "taken_as": taken_as}
    if json:
        series = {
            name: getattr(matched, name).tolist() for name in ("unix_time_s", "ours", "theirs")
        }
        print_json(result | series)
    else:
        _print_statistics(figure.LABELS[matched.quantity], result)


def _print_statistics(label: str, result: dict[str, Any]) -> None:
    print(f"{label}: aureole{' (simulated)' * result['simulated']} minus theirs")
    print(f"Their '{result['their_variable']}' is taken as {result['taken_as']}.")
    print(f"  {'pairs':<16}{result['pairs']}")
    for name, value in result.items():
        if isinstance(value, float):
            print(f"  {name.replace('_', ' '):<16}{value:.4g}")
