"""Flags that state what a table does not."""

from typing import Annotated, Literal

import typer

from aureole_daemon.core.errors import BadInput

VariableOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The column or variable to use, if its name is unusual."),
]
TimeZoneOption = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="Of the table's times, as -05:00 or America/New_York."),
]
DateOrderOption = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option(case_sensitive=False, help="Of day, month and year in the table's dates."),
]
EpochOption = Annotated[
    str | None,
    typer.Option(metavar="WHEN", help="The date or moment from which the table's times count."),
]
FillValueOption = Annotated[
    list[float] | None, typer.Option(metavar="X", help="A number that marks a gap in the table.")
]
VerticalFlag = Annotated[bool, typer.Option("--vertical", help="The table's τ is vertical.")]
SlantFlag = Annotated[bool, typer.Option("--slant", help="The table's τ is along a line of sight.")]


def geometry(vertical: bool, slant: bool) -> Literal["vertical", "slant"] | None:
    if vertical and slant:
        raise BadInput("give --vertical or --slant, not both")
    return "vertical" if vertical else "slant" if slant else None
