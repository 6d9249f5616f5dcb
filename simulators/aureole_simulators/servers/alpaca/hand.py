"""`PUT /hand`: turns by hand what no driver can, so that setting up can be rehearsed."""

import math
from urllib.parse import parse_qsl

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

from aureole_simulators.devices.hand import TURNS, Hand

_MOST = 600.0


async def turn_by_hand(hand: Hand, request: Request) -> Response:
    turns = {}
    form = parse_qsl((await request.body()).decode(errors="replace"), keep_blank_values=True)
    for key, text in form:
        try:
            turn = float(text)
        except ValueError:
            turn = math.nan
        if key not in TURNS or not abs(turn) <= _MOST:
            expected = f"expected a number within ±{_MOST:g} for any of {', '.join(TURNS)}"
            return PlainTextResponse(f"{expected}\n", 400)
        turns[key] = turn
    hand.turn(turns)
    return PlainTextResponse("Turned.\n")
