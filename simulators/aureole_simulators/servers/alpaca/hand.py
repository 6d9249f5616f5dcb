"""`PUT /hand`: turns by hand what no driver can, so that setting up can be rehearsed."""

import math
from urllib.parse import parse_qsl

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

from aureole_simulators.devices.hand import Hand

_KEYS = (
    *("aureole_focus_arcsec", "tau_focus_arcsec"),
    *("camera_up_arcmin", "camera_right_arcmin", "axis_up_arcmin", "axis_east_arcmin"),
)
_MOST = 600.0


async def turn_by_hand(hand: Hand, request: Request) -> Response:
    turns = dict.fromkeys(_KEYS, 0.0)
    form = parse_qsl((await request.body()).decode(errors="replace"), keep_blank_values=True)
    for key, text in form:
        try:
            turn = float(text)
        except ValueError:
            turn = math.nan
        if key not in turns or not abs(turn) <= _MOST:
            expected = f"expected a number within ±{_MOST:g} for any of {', '.join(_KEYS)}"
            return PlainTextResponse(f"{expected}\n", 400)
        turns[key] = turn
    hand.turn_focus("aureole_camera", turns["aureole_focus_arcsec"])
    hand.turn_focus("tau_camera", turns["tau_focus_arcsec"])
    if turns["camera_up_arcmin"] or turns["camera_right_arcmin"]:
        hand.turn_aureole_camera(turns["camera_up_arcmin"] / 60, turns["camera_right_arcmin"] / 60)
    hand.turn_polar_axis(turns["axis_up_arcmin"] / 60, turns["axis_east_arcmin"] / 60)
    return PlainTextResponse("Turned.\n")
