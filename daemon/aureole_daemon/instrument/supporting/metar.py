"""An airfield's weather reports. They are kept for the record, and never decide safety."""

import functools
import re
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

from dateutil.relativedelta import relativedelta

from aureole_daemon.config.supporting import MetarConfig
from aureole_daemon.instrument.supporting.polling import InstrumentReport, MessageFeed
from aureole_drivers.devices.accessories import MessageSource

_FRESH_S = 7200.0
# A report ends with its line or an equals sign, but an indented line continues it.
_REPORT = re.compile(
    r"(?<![A-Z])(?P<forecast>TAF (?:AMD |COR )?)?(?P<station>[A-Z][A-Z0-9]{3}) "
    r"(?P<day>\d\d)(?P<hour>\d\d)(?P<minute>\d\d)Z(?:[ A-Z0-9/+$-]|\r?\n[ \t]+)*"
)
# For each value: the parser's name, its unit, and the range outside which it is a slip.
_QUANTITIES = {
    "temperature_c": ("temp", "C", -90, 60),
    "dew_point_c": ("dewpt", "C", -100, 40),
    "pressure_hpa": ("press", "MB", 850, 1090),
    "wind_speed_m_s": ("wind_speed", "MPS", 0, 110),
    "wind_gust_m_s": ("wind_gust", "MPS", 0, 120),
    "visibility_m": ("vis", "M", 0, 250_000),
}


def metar_feed(config: MetarConfig | None, source: MessageSource) -> MessageFeed:
    # Real reports hold local groups that the parser does not know; the rest is still good.
    warnings.filterwarnings("ignore", category=RuntimeWarning, module="metar")
    interval_s = config.interval_s if config else 600.0
    decode = functools.partial(decode_metar, station=config.station if config else None)
    return MessageFeed("metar", source, decode, interval_s, _FRESH_S)


def decode_metar(
    content: bytes, after: datetime, now: datetime, station: str | None = None
) -> Iterator[InstrumentReport]:
    seen = set()
    for found in _REPORT.finditer(content.decode("ascii", "replace")):
        wanted = not found["forecast"] and found["station"] == (station or found["station"]).upper()
        time = _time_of(found, now)
        if wanted and time and time > after and (found["station"], time) not in seen:
            seen.add((found["station"], time))
            if values := _values(" ".join(found[0].split()), time):
                yield InstrumentReport(time, values)


def _time_of(found: re.Match[str], now: datetime) -> datetime | None:
    """A report gives only the day of the month: take the last such day."""
    day, hour, minute = (int(found[part]) for part in ("day", "hour", "minute"))
    latest = now + timedelta(days=1)
    for month in (latest, latest - relativedelta(months=1)):
        try:
            time = datetime(month.year, month.month, day, hour, minute, tzinfo=UTC)
        except ValueError:
            continue
        if time <= latest:
            return time
    return None


def _values(text: str, time: datetime) -> dict[str, Any] | None:
    from metar.Metar import Metar, ParserError

    try:
        report = Metar(text, month=time.month, year=time.year, strict=False)
    except ParserError:
        return None
    values: dict[str, Any] = {"station": report.station_id, "report": text}
    for key, (name, unit, lowest, highest) in _QUANTITIES.items():
        value = (quantity := getattr(report, name)) and round(quantity.value(unit), 1)
        values[key] = value if value is not None and lowest <= value <= highest else None
    values["weather"] = ["".join(filter(None, group)) for group in report.weather]
    values["clouds"] = [
        {"cover": cover, "base_m": base and round(base.value("M"))} for cover, base, _ in report.sky
    ]
    return values
