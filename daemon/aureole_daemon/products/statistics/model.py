"""The statistics as `aureole stats --json` and REST give them."""

from pydantic import BaseModel, ConfigDict


class _Described(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Histogram(_Described):
    """The share of the minutes between each pair of edges. The end bins hold all beyond them."""

    edges: list[float]
    share: list[float]
    share_sigma: list[float | None]


class Distribution(_Described):
    """One quantity over the minutes of ice that have it."""

    minutes: int
    nights: int
    median: float
    median_sigma: float | None
    """From sampling and from measurement. Null with only one night."""
    median_sampling_sigma: float | None
    """The part that more nights would lower."""
    percentile_10: float
    percentile_25: float
    percentile_75: float
    percentile_90: float
    histogram: Histogram


class Period(_Described):
    """The statistics of one month, or of them all. A σ is null with fewer than two nights."""

    month: str | None
    """That of the evening, such as `2026-12`. Null for the whole span."""
    nights: int
    """Those with an observed minute."""
    minutes: dict[str, int]
    """By state."""
    not_observed: dict[str, int]
    """The minutes by reason, the commonest first."""
    cirrus_frequency: float | None
    """Minutes of ice over observed minutes."""
    cirrus_frequency_sigma: float | None
    cirrus_frequency_unobscured: float | None
    """The same without the opaque minutes, as if cirrus were as common behind opaque cloud."""
    cirrus_frequency_unobscured_sigma: float | None
    cirrus_frequency_min: float | None
    """If none of the opaque and unclassified minutes had cirrus."""
    cirrus_frequency_max: float | None
    """If all of them had."""
    sized_share: float | None
    """Of the minutes of ice, those with a size."""
    sized_share_sigma: float | None
    tau_vertical: Distribution | None
    area_weighted_diameter_um: Distribution | None
    """∫D³N / ∫D²N over 50–400 µm."""
    effective_diameter_um: Distribution | None
    """3V/2A over the sizes that were retrieved."""
    ice_water_path_g_per_m2: Distribution | None
    """Vertical, of crystals of 50–400 µm."""


class Statistics(_Described):
    """How often there was cirrus and what it was like, by month and in all."""

    site: str | None
    simulated: bool
    level: str
    """Minutes below this quality level count as not observed."""
    first_night: str | None
    last_night: str | None
    months: list[Period]
    overall: Period
    notes: list[str]
    """The biases and limits that a reader of these figures should know."""
