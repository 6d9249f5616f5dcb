"""Messages from a file or an address that the user configured."""

import asyncio
import glob
import logging
import os
from pathlib import Path

from aureole_daemon import __version__
from aureole_daemon.config.supporting import MessagesConfig
from aureole_drivers.devices.accessories import MessageSource
from aureole_drivers.errors import DeviceError

NETCDF_STARTS = (b"CDF", b"\x89HDF")

_TAIL_BYTES = 2_000_000  # about an hour of ceilometer messages
_MAX_BYTES = 64_000_000


def message_source(config: MessagesConfig) -> MessageSource:
    return _FileSource(config.file) if config.file else _UrlSource(str(config.url))


class _FileSource:
    def __init__(self, pattern: Path) -> None:
        self._pattern = pattern

    async def latest(self) -> bytes:
        try:
            return await asyncio.to_thread(self._read)
        except OSError as error:
            raise DeviceError(f"cannot read {self._pattern}: {error.strerror}") from error

    def _read(self) -> bytes:
        """The end of a log, or the whole of a NetCDF file."""
        stars_only = "*".join(map(glob.escape, str(self._pattern).split("*")))
        matches = glob.glob(stars_only)  # noqa: PTH207
        with Path(max(matches, key=os.path.getmtime, default=self._pattern)).open("rb") as file:
            whole = file.read(4).startswith(NETCDF_STARTS)
            size = file.seek(0, os.SEEK_END)
            if whole and size > _MAX_BYTES:
                raise DeviceError(f"{file.name} is larger than {_MAX_BYTES // 10**6} MB")
            file.seek(0 if whole else max(0, size - _TAIL_BYTES))
            return file.read()


class _UrlSource:
    """Messages name the host alone, since the rest of an address may hold a key."""

    def __init__(self, url: str) -> None:
        self._url = url
        logging.getLogger("httpx").setLevel(logging.WARNING)  # it would log each address

    async def latest(self) -> bytes:
        import httpx

        host = httpx.URL(self._url).host
        headers = {"User-Agent": f"aureole/{__version__}"}
        content = bytearray()
        try:
            # Making a client reads the system's certificates, which would hold up the loop.
            client = await asyncio.to_thread(
                httpx.AsyncClient, headers=headers, timeout=30, follow_redirects=True
            )
            async with client, client.stream("GET", self._url) as answer:
                if not answer.is_success:
                    raise DeviceError(f"{host} answered {answer.status_code}")
                async for chunk in answer.aiter_bytes():
                    content += chunk
                    if len(content) > _MAX_BYTES:
                        raise DeviceError(f"{host} sent more than {_MAX_BYTES // 10**6} MB")
        except httpx.HTTPError as error:
            raise DeviceError(f"cannot fetch from {host}: {type(error).__name__}") from None
        return bytes(content)
