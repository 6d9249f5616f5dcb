"""The height of the cloud base, which tells cirrus from low cloud."""

import asyncio

from aureole_daemon.instrument.supporting.ceilometer_formats import decode_ceilometer
from aureole_daemon.instrument.supporting.polling import Poller
from aureole_daemon.storage.context import Context
from aureole_drivers.devices.accessories import MessageSource

_FRESH_S = 600.0


async def run_ceilometer(context: Context, source: MessageSource) -> None:
    interval_s = context.config.ceilometer.interval_s if context.config.ceilometer else 60.0
    poller = Poller(context, "ceilometer", source, decode_ceilometer, interval_s + _FRESH_S)
    while True:
        report = await poller.look()
        context.live.status.cloud_base_m = report.values["cloud_base_m"] if report else None
        await asyncio.sleep(interval_s)
