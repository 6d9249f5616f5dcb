"""Downloading an image, as ImageBytes or as JSON.

alpyca's own download loses the text of an error, and fails on four of the nine element types.
"""

import math
import struct
from typing import Any

import numpy as np
from alpaca.camera import Camera, raise_alpaca_if
from alpaca.exceptions import AlpacaRequestException
from numpy.typing import NDArray

from aureole_drivers.errors import DeviceError

_IMAGE_BYTES = "application/imagebytes"
_HEADER = struct.Struct("<4xi8xiiii3i")
_ELEMENT_TYPES = dict(enumerate(("<i2", "<i4", "<f8", "<f4", "<u8", "u1", "<i8", "<u2", "<u4"), 1))
_BYTE = 6


class _HeaderNotCounted(Exception):
    """The answer ended too soon by exactly the length of its header."""


class ImageDownload:
    """Fetches one camera's images, as ImageBytes unless the server cuts those short.

    INDIGO has announced a length that leaves out the header. Its JSON is whole.
    """

    def __init__(self, camera: Camera) -> None:
        self._camera = camera
        self._form = _IMAGE_BYTES

    def pixels(self, max_adu: int) -> NDArray[Any]:
        """As [row, column]; Alpaca's arrays are [column, row]."""
        try:
            return self._fetch(max_adu)
        except _HeaderNotCounted:
            if self._form != _IMAGE_BYTES:
                raise DeviceError(
                    "the length of the image leaves out its header; update the Alpaca server"
                ) from None
        self._form = "application/json"
        self._camera.rqs.close()  # the last pixels still wait on that connection
        return self.pixels(max_adu)

    def _fetch(self, max_adu: int) -> NDArray[Any]:
        camera = self._camera
        answer = camera.rqs.get(f"{camera.base_url}/imagearray", headers={"Accept": self._form})
        if not answer.ok:
            raise AlpacaRequestException(answer.status_code, answer.text)
        try:
            if _IMAGE_BYTES in answer.headers.get("Content-Type", "").lower():
                pixels = _from_bytes(answer.content, max_adu)
            else:
                pixels = _from_json(answer.json())
            pixels = pixels.swapaxes(0, 1)
            return pixels if pixels.dtype.kind in "iu" else np.rint(pixels)
        except (KeyError, TypeError, ValueError, struct.error):
            raise DeviceError("the camera sent no readable image") from None


def _from_bytes(content: bytes, max_adu: int) -> NDArray[Any]:
    error, start, own_type, sent_type, rank, *sizes = _HEADER.unpack_from(content)
    if error:
        raise_alpaca_if(error, content[start:].decode(errors="replace"))
    # A server may pack a dim frame into bytes for sending; only its own type tells the depth.
    if own_type == _BYTE and max_adu > 255:
        raise DeviceError(
            f"the image has 8 bits, though MaxADU is {max_adu}; choose a 16-bit mode in the driver"
        )
    shape, element = sizes[:rank], np.dtype(_ELEMENT_TYPES[sent_type])
    length = math.prod(shape) * element.itemsize
    if len(content) == length:
        raise _HeaderNotCounted
    if len(content) < start + length:
        raise DeviceError(
            f"the camera sent no readable image: {len(content)} bytes of {start + length}"
        )
    return np.frombuffer(content, element, math.prod(shape), start).reshape(shape)


def _from_json(document: dict[str, Any]) -> NDArray[Any]:
    raise_alpaca_if(document["ErrorNumber"], document["ErrorMessage"])
    return np.array(document["Value"])
