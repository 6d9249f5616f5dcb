"""The state of the sky in each minute."""

from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from fastapi import Query, Request

from aureole_daemon.api.backend import BackendArg
from aureole_daemon.api.filters import AnyCase, data_router
from aureole_daemon.api.items import Answer, NightName, Utc, example
from aureole_daemon.api.paging import NightQuery, Page, cursor_at, next_url
from aureole_daemon.products.sky.minutes import Minutes
from aureole_daemon.products.sky.record import SkyRecord
from aureole_daemon.products.sky.vocabulary import Basis, Reason, State
from aureole_daemon.storage.span import Span

router = data_router()

# Each is worked out on request, so a rare filter must not go through years for one page.
_NIGHTS_TO_A_PAGE = 31

if TYPE_CHECKING:
    StateName = str
    ReasonName = str
    BasisName = str
else:
    StateName, ReasonName, BasisName = (
        Literal[tuple(code.name for code in codes if code.name != "none")]
        for codes in (State, Reason, Basis)
    )


class MinuteItem(Answer):
    """The sky in one minute, with the means of what was measured in it."""

    id: int = example(29964330)
    """The number of minutes since 1970."""
    night: NightName
    time: Utc
    """The start of the minute."""
    state: StateName
    reason: ReasonName | None
    """Why it was not observed."""
    basis: BasisName | None
    """What the state rests on."""
    quality_level: int = example(15)
    """10 is raw, 15 screened and 20 final."""
    provisional: bool = example(False)
    s0_in_doubt: bool = example(False)
    target: str | None = example("Capella")
    airmass: float | None = example(1.12)
    tau: float | None = example(0.82)
    """Along the line of sight."""
    tau_sigma: float | None = example(0.02)
    tau_calibration_sigma: float | None = example(0.02)
    tau_vertical: float | None = example(0.73)
    tau_lower_limit: float | None = example(None)
    """Of opaque cloud, along the line of sight."""
    frames_sized: int = example(2)
    area_weighted_diameter_um: float | None = example(155.0)
    area_weighted_diameter_sigma_um: float | None = example(9.0)
    effective_diameter_um: float | None = example(92.0)
    effective_diameter_sigma_um: float | None = example(19.0)
    ice_water_path_g_per_m2: float | None = example(17.0)
    """Of crystals of 50–400 µm, along the line of sight."""
    ice_water_path_sigma_g_per_m2: float | None = example(4.0)
    cloud_temperature_c: float | None = example(-45.0)
    cloud_base_m: float | None = example(8900.0)
    temperature_c: float | None = example(3.5)
    """Of the air at the weather station."""
    humidity_percent: float | None = example(61.0)
    dew_point_c: float | None = example(-3.3)
    pressure_hpa: float | None = example(1008.0)
    wind_speed_m_s: float | None = example(2.4)
    wind_gust_m_s: float | None = example(4.1)
    rain_mm_h: float | None = example(0.0)


class MinuteQuery(NightQuery):
    """The filters of the list of minutes."""

    state: list[AnyCase[StateName]] | None = None
    reason: list[AnyCase[ReasonName]] | None = None

    def nights_in(self, record: SkyRecord) -> list[str]:
        nights = record.nights(Span(*self.span()))
        if self.night:
            nights = sorted({*nights} & {*map(str, self.night)})
        return nights if self.order == "asc" else nights[::-1]

    def rows_in(self, minutes: Minutes) -> list[dict[str, Any]]:
        for name, codes, words in ("state", State, self.state), ("reason", Reason, self.reason):
            if words:
                minutes = minutes.only(np.isin(minutes[name], [codes[word] for word in words]))
        rows = [{"id": int(row["time"].timestamp()) // 60} | row for row in minutes.rows()]
        return rows if self.order == "asc" else rows[::-1]


@router.get("/sky", summary="The state of the sky, in every minute of every night")
async def list_minutes(
    query: Annotated[MinuteQuery, Query()], request: Request, backend: BackendArg
) -> Page[MinuteItem]:
    """A page covers 31 nights at most, so one may be short, or empty, and still have a `next`."""
    record, span = await backend.read(SkyRecord), Span(*query.span())
    rows: list[dict[str, Any]] = []
    cursor = None
    for count, night in enumerate(query.nights_in(record)):
        if count == _NIGHTS_TO_A_PAGE:
            start, end = record.span_of(night)
            cursor = cursor_at(start if query.order == "asc" else end - timedelta(minutes=1), 0)
            break
        rows += await backend.off_loop_singly(lambda: query.rows_in(record.minutes(night, span)))  # noqa: B023
        if len(rows) > query.limit:
            cursor = cursor_at(rows[query.limit]["time"], 0)
            break
    items = [MinuteItem(**row) for row in rows[: query.limit]]
    return Page[MinuteItem](items=items, next=next_url(request, cursor))
