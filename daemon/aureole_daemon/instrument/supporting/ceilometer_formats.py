"""Cloud bases from Vaisala CL31, CL51 and CT25K logs, and from ARM's `ceil` NetCDF files."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from aureole_daemon.instrument.supporting.polling import InstrumentReport
from aureole_daemon.instrument.supporting.sources import NETCDF_STARTS
from aureole_daemon.storage.queries.readings import LOW_CLOUD_M
from aureole_drivers.errors import DeviceError

# Assumed: below this, cloud is too likely to hold water. Polar ice cloud can be lower.


_HIGHEST_BASE_M = 20_000.0
_FOOT_M = 0.3048
_STAMP = re.compile(rb"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d)(?:\.\d+)?Z?(?:,|\s+)")
# Detection statuses 1 to 3 count the cloud bases.
_OBSCURED = 4
_NO_BASE = (0, 5)


def decode_ceilometer(
    content: bytes, after: datetime, _now: datetime
) -> Iterable[InstrumentReport]:
    return _arm(content, after) if content.startswith(NETCDF_STARTS) else _vaisala(content, after)


def _report(time: datetime, status: float, heights_m: list[float]) -> Iterator[InstrumentReport]:
    """In fog or rain the first height is the vertical visibility, and stands for the base."""
    count = 0 if status in _NO_BASE else 1 if status == _OBSCURED else status
    if count in (0, 1, 2, 3) and count <= len(heights_m):
        bases = [round(height, 1) for height in heights_m[: int(count)]]
        if all(0 <= base <= _HIGHEST_BASE_M for base in bases):
            lowest = min(bases, default=None)
            values = {
                "cloud_base_m": lowest,
                "cloud_bases_m": bases,
                "obscured": bool(status == _OBSCURED),
                "low_cloud": lowest is not None and lowest < LOW_CLOUD_M,
            }
            yield InstrumentReport(time, values)


def _vaisala(content: bytes, after: datetime) -> Iterator[InstrumentReport]:
    """ceilopyter checks a message and gives its units; it leaves out the heights in line 2."""
    from ceilopyter import read_cl_message, read_ct_message
    from ceilopyter.common import InvalidMessageError

    _, *parts = _STAMP.split(content)
    for stamp, message in zip(parts[::2], parts[1::2], strict=True):
        try:
            time = datetime.fromisoformat(stamp.decode()).replace(tzinfo=UTC)
            if time <= after:
                continue
            is_ct25k = message.lstrip(b"\x01").startswith(b"CT")
            status = (read_ct_message if is_ct25k else read_cl_message)(message).status
            detection, *heights = message.splitlines()[1].split()[:4]
            unit_m = 1.0 if status.units_meters else _FOOT_M
            heights_m = [int(height) * unit_m for height in heights if height.isdigit()]
            # A slash for a status, or an A after it, is an instrument that doubts itself.
            if detection[1:] != b"A":
                yield from _report(time, int(detection[:1]), heights_m)
        except (InvalidMessageError, ValueError):
            continue  # cut off at either end of the log, or garbled on the wire


def _arm(content: bytes, after: datetime) -> Iterator[InstrumentReport]:
    import netCDF4

    names = (
        "time_offset",
        "detection_status",
        "vertical_visibility",
        "first_cbh",
        "second_cbh",
        "third_cbh",
    )
    try:
        with netCDF4.Dataset("ceilometer", memory=content) as data:
            start = datetime.fromtimestamp(float(data["base_time"][...]), UTC)
            columns = [np.ma.filled(data[name][:].astype(float), np.nan) for name in names]
            rows = np.column_stack(columns)
    except (OSError, LookupError, RuntimeError, ValueError) as error:
        raise DeviceError(f"not an ARM ceilometer file: {error}") from error
    new = (rows[:, 0] > (after - start).total_seconds()) & (rows[:, 0] < 1e9)
    for offset_s, status, visibility_m, *bases_m in rows[new].tolist():
        heights_m = [visibility_m] if status == _OBSCURED else bases_m
        yield from _report(start + timedelta(seconds=offset_s), status, heights_m)
