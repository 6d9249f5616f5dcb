"""The height of the cloud base, which tells cirrus from low cloud."""

from aureole_daemon.config.supporting import CeilometerConfig
from aureole_daemon.instrument.supporting.ceilometer_formats import decode_ceilometer
from aureole_daemon.instrument.supporting.polling import MessageFeed
from aureole_drivers.devices.accessories import MessageSource

_FRESH_S = 600.0


def ceilometer_feed(config: CeilometerConfig | None, source: MessageSource) -> MessageFeed:
    interval_s = config.interval_s if config else 60.0
    return MessageFeed("ceilometer", source, decode_ceilometer, interval_s, _FRESH_S)
