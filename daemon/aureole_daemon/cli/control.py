"""`aureole control`."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument

from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.core.errors import BadInput, JobFailed
from aureole_daemon.core.text import one_line


class Action(StrEnum):
    """The orders that the command line can give."""

    PAUSE = "pause"
    RESUME = "resume"
    PARK = "park"
    STOP = "stop"
    HANDS_OFF = "hands-off"
    CLEAR_FAULT = "clear-fault"
    TARGET = "target"
    SET_UP = "set-up"


_EFFECTS = {
    Action.PAUSE: "Paused: no exposures until `aureole control resume`.",
    Action.RESUME: "Resumed: the mount and the roof may move at any moment.",
    Action.PARK: "Parking and closing, until `aureole control resume`.",
    Action.STOP: "Stopping all motion. Hands off, even in rain, until `aureole control resume`.",
    Action.HANDS_OFF: "Hands off, even in rain, until `aureole control resume`.",
    Action.SET_UP: "Waiting for the dashboard's set-up page, until `aureole control resume`.",
    Action.CLEAR_FAULT: "Faults cleared: the mount and the roof may move at any moment.",
}


def command(
    action: Annotated[Action, Argument(metavar="ACTION", help="One of those above.")],
    name: Annotated[
        list[str] | None,
        Argument(metavar="[NAME]", help="For target: a star or a planet, or auto."),
    ] = None,
    data: DataOption = DEFAULT_DATA,
    as_json: JsonFlag = False,
) -> None:
    """Tell the daemon on this host to pause, resume, park, stop, keep its hands off, and more.

    \b
    pause        stop exposing, but stay open and on the star
    park         park and close
    hands-off    command nothing, not even for rain
    stop         halt all motion at once, and stay hands-off
    set-up       leave the cameras and the mount to the dashboard's set-up page
    resume       end any of those five, which all outlast a restart
    clear-fault  go on after a fault, once you have seen to its cause
    target NAME  observe this star or planet; auto gives the choice back
    """
    from aureole_daemon.service.orders import give_order
    from aureole_daemon.storage.folder import daemon_is_running

    target = " ".join(name or ()).strip() or None
    if (action is Action.TARGET) != (target is not None):
        raise BadInput(f"{action} takes no name" if target else "target needs a name, or auto")
    if not data.is_dir():
        raise BadInput(f"there is no data folder {data}; name the daemon's with --data")
    message = _EFFECTS.get(action, f"Asked to observe {target}.")
    if target and target.casefold() == "auto":
        target, message = None, "The daemon chooses its own targets."
    if running := daemon_is_running(data):
        give_order(data, action.value, target)
    else:
        _leave_for_the_next_start(data, action)
        message = f"No daemon is running on {data}; `{action}` holds for its next start."
    if as_json:
        print_json({"action": action.value, "daemon": running, "message": message})
    else:
        print(one_line(message))


def _leave_for_the_next_start(data: Path, action: Action) -> None:
    from aureole_daemon.interlock.hold import Hold
    from aureole_daemon.interlock.memory import MEMORY_FILE, forget_faults

    hold, absent = Hold(data), f"no daemon is running on {data}"
    if action is Action.TARGET:
        raise JobFailed(f"{absent}, so there is nothing to point")
    changes: dict[Action, Callable[[], None]] = {
        Action.PAUSE: hold.pause,
        Action.RESUME: hold.resume,
        Action.PARK: hold.park,
        Action.SET_UP: hold.set_up,
        Action.STOP: hold.keep_hands_off,
        Action.HANDS_OFF: hold.keep_hands_off,
        Action.CLEAR_FAULT: lambda: forget_faults(data / MEMORY_FILE),
    }
    changes[action]()
    if action is Action.STOP:
        raise JobFailed(f"{absent}, so nothing was halted; its next start will be hands-off")
    if action is Action.PARK:
        raise JobFailed(
            f"{absent}, so nothing was parked; use `aureole secure`. "
            "Its next start will stay parked"
        )
