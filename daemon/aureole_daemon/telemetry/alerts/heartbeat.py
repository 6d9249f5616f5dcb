"""A URL fetched while the daemon makes progress, so that silence is noticed elsewhere."""

import asyncio
import http.client
import urllib.error
import urllib.request

from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress

_TIMEOUT_S = 10.0


async def beat(logbook: Logbook, progress: Progress, url: str, every_s: float) -> None:
    failing = False
    while True:
        # Waiting first: a daemon that dies soon after every start must not look alive.
        await asyncio.sleep(every_s)
        if progress.stalled():
            continue
        problem = await asyncio.to_thread(fetch_heartbeat, url)
        if problem and not failing:
            logbook.event("alerts", f"The heartbeat URL failed: {problem}.", "warning")
        failing = problem is not None


def fetch_heartbeat(url: str) -> str | None:
    """What went wrong, in words that never quote the URL. (httpx would log it.)"""
    try:
        urllib.request.urlopen(url, timeout=_TIMEOUT_S).close()
    except urllib.error.HTTPError as error:
        error.close()
        return f"it answered {error.code}"
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = error.reason if isinstance(error, urllib.error.URLError) else error
        return getattr(cause, "strerror", None) or type(cause).__name__
    return None
