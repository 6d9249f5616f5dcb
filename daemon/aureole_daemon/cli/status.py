"""`aureole status`."""

import sys
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.core.plurals import counted

if TYPE_CHECKING:
    from aureole_db import Store


def command(data: DataOption = DEFAULT_DATA, as_json: JsonFlag = False) -> None:
    """Say what the daemon is doing, and what the latest night has brought."""
    from aureole_daemon.api.status import count_latest
    from aureole_daemon.core.text import one_line
    from aureole_daemon.interlock.hold import Hold
    from aureole_daemon.service.status_file import read_status_file
    from aureole_daemon.storage.folder import daemon_is_running
    from aureole_db import Store, StoreAway

    running = daemon_is_running(data)
    try:
        with Store.open(data, create=False) as store:
            night, tonight = count_latest(store)
            remote = {} if running else _of_a_distant_site(store)
    except StoreAway as error:
        if not running:
            raise
        # The daemon observes without its database, and this is when people ask.
        print("aureole:", error, file=sys.stderr)
        night, tonight, remote = None, None, {}
    hold = Hold(data)
    status = {
        "site": night and night.site_name,
        "simulated": night and night.simulated,
        "state": "starting" if running else "stopped",
        "reason": "The daemon is starting." if running else "No daemon is running on this folder.",
        "hands_off": hold.hands_off,
        "held": hold.reminder is not None,
        **(read_status_file(data) if running else remote),
        "daemon": running,
        "tonight": tonight and tonight.model_dump(mode="json"),
    }
    if as_json:
        print_json(status)
    else:
        print("\n".join(f"{label:<12} {one_line(text)}" for label, text in _lines(status) if text))


def _of_a_distant_site(store: "Store") -> dict[str, Any]:
    """At a network's centre the daemon runs elsewhere, and only its records tell of it."""
    from aureole_daemon.storage.queries.last_heard import last_heard

    if (folder := store.recorded_elsewhere()) is None:
        return {}
    change, heard = last_heard(store)
    return {
        "state": change.details["state"] if change else "unknown",
        "reason": change.message if change else "The site has stored no state yet.",
        "recorded_by": folder,
        "last_heard": heard and heard.isoformat(),
    }


def _how_long_ago(time: str) -> str:
    heard = datetime.fromisoformat(time)
    minutes = max(0, round((datetime.now(UTC) - heard).total_seconds() / 60))
    ago = counted(minutes, "minute") if minutes < 120 else counted(minutes // 60, "hour")
    return f"{ago} ago, at {heard:%Y-%m-%d %H:%M} UTC; the state is as of then"


def _lines(status: dict[str, Any]) -> list[tuple[str, str | None]]:
    tau, tonight = status.get("tau"), status["tonight"]
    heaters, spooled = status.get("dew_heaters") or {}, status.get("spooled_batches")
    failing = {role: d["problem"] for role, d in status.get("devices", {}).items() if not d["ok"]}
    return [
        (
            "site",
            status["site"] and status["site"] + (" (simulated)" if status["simulated"] else ""),
        ),
        ("state", f"{status['state']}: {status['reason']}"),
        ("recorded by", status.get("recorded_by")),
        ("last heard", (heard := status.get("last_heard")) and _how_long_ago(heard)),
        (
            "HANDS OFF",
            "Nothing is commanded, not even for rain, until resumed." * status["hands_off"],
        ),
        ("now", status.get("facts")),
        ("waiting for", status.get("waiting_for")),
        ("no star", status.get("diagnosis")),
        ("to go on", "`aureole control resume`" if status["held"] else None),
        ("τ", None if tau is None else f"{tau:.2f}" + " (provisional)" * status["provisional"]),
        (
            "night",
            tonight
            and f"{tonight['night']}: {counted(tonight['tau_samples'], 'τ sample')}, "
            f"{tonight['frames_accepted']:,} of {counted(tonight['frames_taken'], 'exposure')} "
            f"accepted, {counted(tonight['retrievals'], 'retrieval')}",
        ),
        ("dew heaters", " ".join(filter(None, map(heaters.get, ("reason", "problem"))))),
        ("spooled", f"{spooled:,} waiting for the database; the log says why" if spooled else None),
        ("stalled", ", ".join(status.get("stalled", ()))),
        *(("device", f"{role}: {problem}") for role, problem in failing.items()),
        *(("ALARM", message) for message in status.get("alarms", {}).values()),
    ]
