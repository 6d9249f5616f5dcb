"""Ending the request that stands."""

from dataclasses import replace

from aureole_daemon.interlock.messages import Answer
from aureole_daemon.interlock.state import State


def answer(state: State, refusal: str | None = None, *, unreachable: bool = False) -> State:
    if state.pending is None:
        return state
    return replace(state, pending=None).saying(Answer(refusal, unreachable))
