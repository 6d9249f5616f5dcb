"""The calibration history, with what became of each entry."""

from typing import Any, Literal

from fastapi import APIRouter

from aureole_daemon.api.backend import BackendArg
from aureole_daemon.api.items import Answer, Utc, example
from aureole_daemon.api.paging import Page
from aureole_daemon.calibration.history import History
from aureole_daemon.calibration.listing import entry_json

router = APIRouter(tags=["data"])


class HistoryItem(Answer):
    """What one entry says of one camera and filter. An entry for both cameras comes twice."""

    id: int | None = example(23)
    """For `aureole calibrate --withdraw`. Null for a dark or flat that has none yet."""
    time: Utc
    kind: str = example("photometric")
    """`photometric`, `psf`, `dark`, `flat`, `dimming`, `instrument`, `withdrawal` or `reset`."""
    origin: str = example("measured")
    """`measured`, `configured`, `typed`, `forced` or `manual`."""
    camera: Literal["tau_camera", "aureole_camera"] | None
    holds_for: dict[str, Any] | None
    """The camera, its gain, offset, readout, binning, lens and site."""
    filter_nm: float | None = example(672.0)
    summary: str = example("S0 1.444e+08, extinction 0.089")
    status: Literal["adopted", "held", "replaced", "withdrawn"]
    reason: str | None = example(None)
    values: dict[str, Any]
    """`s0` and `extinction_per_airmass` of a photometric entry; `frame_id` of a dark or flat."""


@router.get("/calibration-history", summary="The whole calibration history, oldest first")
async def calibration_history(backend: BackendArg) -> Page[HistoryItem]:
    history = await backend.off_loop_singly(lambda: History.load(backend.store))
    items = [HistoryItem(**entry_json(entry)) for entry in history.entries]
    return Page[HistoryItem](items=items, next=None)
