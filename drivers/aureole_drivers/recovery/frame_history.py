"""What one camera's frames have shown so far."""

import zlib
from collections import deque

from aureole_drivers.devices import CameraInfo, Image
from aureole_drivers.errors import DeviceError
from aureole_drivers.recovery.pixels import (
    is_ceiling,
    is_clipped_at,
    is_noisy,
    is_stretched_from_8_bits,
)

_REMEMBERED_FRAMES = 8  # a driver may go round a ring of buffers
_NEAR_FULL_SCALE = 0.95


class FrameHistory:
    """Notices a picture that has come before, and the level at which pixels really clip.

    Each binning has its own clip, since some cameras add their pixels after the converter.
    """

    def __init__(self) -> None:
        self._checksums: deque[int] = deque(maxlen=_REMEMBERED_FRAMES)
        self._highest_adu: dict[int, int] = {}
        self._clips_adu: dict[int, int] = {}

    def is_repeat(self, image: Image) -> bool:
        checksum = zlib.crc32(image.pixels.tobytes())
        seen = checksum in self._checksums
        self._checksums.append(checksum)
        return seen and is_noisy(image.pixels)

    def clip_adu(self, image: Image, info: CameraInfo) -> int | None:
        """Where pixels clip, if that is well below what the driver says. Refuses lost depth."""
        pixels, binning = image.pixels, image.request.binning
        top_adu, highest_adu = int(pixels.max()), self._highest_adu.get(binning, 0)
        clipped = top_adu < _NEAR_FULL_SCALE * info.max_adu and is_clipped_at(pixels, top_adu)
        if info.max_adu > 255 and (
            (clipped and top_adu <= 255) or is_stretched_from_8_bits(pixels)
        ):
            raise DeviceError(
                f"the pixels have only 8 bits, though the driver says that they reach "
                f"{info.max_adu} ADU; choose a 16-bit mode in the driver"
            )
        if clipped and is_ceiling(top_adu) and highest_adu > 2 * top_adu:
            raise DeviceError(
                f"pixels now clip at {top_adu} ADU, and have reached {highest_adu}: "
                f"the camera has fallen back to {top_adu.bit_length()} bits"
            )
        if top_adu > self._clips_adu.get(binning, top_adu):
            del self._clips_adu[binning]
        if clipped and top_adu >= _NEAR_FULL_SCALE * highest_adu:
            self._clips_adu[binning] = top_adu
        self._highest_adu[binning] = max(top_adu, highest_adu)
        return self._clips_adu.get(binning)
