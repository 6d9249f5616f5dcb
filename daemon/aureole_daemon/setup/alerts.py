"""Whether anyone would hear of trouble."""

import asyncio

from aureole_daemon.config import Config
from aureole_daemon.core.notifier import Notifier
from aureole_daemon.setup.findings import Findings
from aureole_daemon.telemetry.alerts.heartbeat import fetch_heartbeat


async def check_alerts(config: Config, *, send: bool) -> Findings:
    """Nothing is sent without `send`."""
    alerts, found = config.alerts, Findings()
    if not alerts.urls:
        found.warnings.append("No alarm will reach anyone. Set `urls` under [alerts].")
    for key in ("urls", "report_urls"):
        for url in getattr(alerts, key):
            notifier = Notifier(url.get_secret_value())
            what = f"{'alarms' if key == 'urls' else 'reports'} go to {notifier.name}"
            found.warnings += [
                f"`{option}` has no effect in the {notifier.name} URL of `{key}`. Unless it only "
                "gives the default, correct its name or value."
                for option in notifier.ignored_options()
            ]
            if not send:
                found.facts.append(f"{what}; --test-alerts tries that")
            elif await asyncio.to_thread(_send_test, notifier, config.site.name):
                found.facts.append(f"{what}, which took a test message; see that it arrived")
            else:
                found.problems.append(f"{notifier.name} took no test message. Correct `{key}`.")
    if alerts.heartbeat_url is None:
        found.warnings.append(
            "Nobody would notice a dead computer. Set `heartbeat_url` under [alerts]."
        )
    elif not send:
        found.facts.append("there is a heartbeat; --test-alerts tries it")
    elif problem := await asyncio.to_thread(
        fetch_heartbeat, alerts.heartbeat_url.get_secret_value()
    ):
        found.problems.append(f"The heartbeat failed: {problem}. Correct `heartbeat_url`.")
    else:
        found.facts.append("one heartbeat was taken; its service may now wait for the next")
    return found


def _send_test(notifier: Notifier, site: str) -> bool:
    body = "This is a test from `aureole check`. Nothing is wrong."
    return notifier.send(f"{site}: a test", body, "info")
