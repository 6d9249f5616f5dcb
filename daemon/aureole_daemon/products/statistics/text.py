"""The statistics as a table for the terminal."""

import textwrap
from collections.abc import Iterator

from aureole_daemon.products.statistics.model import Distribution, Period, Statistics

_WIDTH = 100
_HEADS = (
    ("", "", "hours", "cirrus", "sized", "vertical", "diameter", "3V/2A", "ice water"),
    ("month", "nights", "observed", "(%)", "(%)", "τ", "(µm)", "(µm)", "(g/m²)"),
)
_KEY = (
    "Cirrus is a share of the observed minutes, and sized a share of the cirrus. The rest are "
    "medians over the cirrus. The diameter is ∫D³N / ∫D²N; it and the vertical ice water path are "
    "of 50–400 µm. Errors are 1σ, and allow for correlation within and between nights."
)


def describe(statistics: Statistics) -> str:
    periods = [*statistics.months, *[statistics.overall] * (len(statistics.months) > 1)]
    rows = [*_HEADS, *map(_cells, periods)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
    notes = "\n".join(textwrap.fill(f"Note: {note}", _WIDTH) for note in statistics.notes)
    totals = "\n".join(textwrap.fill(line, _WIDTH) for line in _totals(statistics.overall))
    return "\n\n".join([headline(statistics), table, textwrap.fill(_KEY, _WIDTH), totals, notes])


def headline(statistics: Statistics) -> str:
    first, last = statistics.first_night, statistics.last_night
    nights = f"night of {first}" if first == last else f"nights of {first} to {last}"
    return f"{'SIMULATED · ' * statistics.simulated}{statistics.site} · {nights}"


def _cells(period: Period) -> tuple[str, ...]:
    observed = sum(period.minutes.values()) - period.minutes["not_observed"]
    return (
        period.month or "all",
        str(period.nights),
        f"{observed / 60:.1f}",
        _percent(period.cirrus_frequency, period.cirrus_frequency_sigma),
        _percent(period.sized_share, period.sized_share_sigma),
        _median(period.tau_vertical, 2),
        _median(period.area_weighted_diameter_um, 0),
        _median(period.effective_diameter_um, 0),
        _median(period.ice_water_path_g_per_m2, 1),
    )


def _totals(period: Period) -> Iterator[str]:
    yield f"Minutes: {_listed(period.minutes)}."
    if period.not_observed:
        yield f"Not observed: {_listed(period.not_observed)}."
    low, high = period.cirrus_frequency_min, period.cirrus_frequency_max
    if low is not None and high is not None and high - low > 0.005:
        yield f"With what opaque or unclassified cloud may hide, cirrus is {low:.0%} to {high:.0%}."


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {count}" for name, count in counts.items())


def _percent(share: float | None, sigma: float | None) -> str:
    return "–" if share is None else _plus_minus(100 * share, sigma and 100 * sigma, 0)


def _median(found: Distribution | None, digits: int) -> str:
    return _plus_minus(found.median, found.median_sigma, digits) if found else "–"


def _plus_minus(value: float, sigma: float | None, digits: int) -> str:
    return f"{value:.{digits}f}" + ("" if sigma is None else f" ± {sigma:.{digits}f}")
