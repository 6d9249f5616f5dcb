"""An all-sky picture with the targets marked. The stored pixels are never drawn on."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from aureole_daemon.instrument.supporting.fisheye import Fisheye
from aureole_daemon.instrument.supporting.sightings import AllSkySighting
from aureole_db import Store
from aureole_db.models import StoredFrame

_SIDE_PX = 720
_TARGET, _SEEN, _HIDDEN = "#ffd23f", "#5fe3ff", "#ff8f70"
_RING_PX = 8
_COMPASS = {"N": 0, "E": 90, "S": 180, "W": 270}


def marks(sightings: Sequence[AllSkySighting], lens: Fisheye) -> dict[str, Any]:
    """A picture's `details`. Places are columns and rows of its stored pixels."""

    def place(altitude_deg: float, azimuth_deg: float) -> dict[str, float]:
        x, y = lens.pixel(altitude_deg, azimuth_deg)
        return {"x": round(x, 1), "y": round(y, 1)}

    return {
        "targets": [
            {"name": one.name, "seen": one.seen, **place(one.altitude_deg, one.azimuth_deg)}
            for one in sightings
        ],
        "compass": {name: place(6, azimuth_deg) for name, azimuth_deg in _COMPASS.items()},
    }


def marked_png(store: Store, frame: StoredFrame) -> bytes | None:
    """The picture as a PNG with its marks, or `None` if retention has removed the pixels."""
    pixels = store.pixels(frame.id)
    if pixels is None:
        return None
    scale = _SIDE_PX / min(pixels.shape)
    picture = _grey(pixels, scale).convert("RGB")
    pen = _Pen(picture, scale)
    for name, place in frame.details.get("compass", {}).items():
        pen.write(pen.at(place), name, "white", "mm", size=18)
    for star in sorted(frame.details.get("targets", []), key=lambda s: s["name"] != frame.target):
        colour = _TARGET if star["name"] == frame.target else _SEEN if star["seen"] else _HIDDEN
        pen.mark(star, colour)
    key = {"target": _TARGET, "seen": _SEEN, "hidden": _HIDDEN}
    for line, (meaning, colour) in enumerate(key.items()):
        pen.write((8, picture.height - 48 + 17 * line), meaning, colour, "lm", size=14)
    pen.write((8, 14), f"{frame.time:%Y-%m-%d %H:%M} UTC", "white", "lm", size=14)
    file = io.BytesIO()
    picture.save(file, "PNG", compress_level=3)
    return file.getvalue()


def _grey(pixels: NDArray[Any], scale: float) -> Image.Image:
    black, white = np.percentile(pixels, [2, 99.7])
    level = np.clip((pixels - black) / max(1.2 * (white - black), 1.0), 0, 1)
    size = round(pixels.shape[1] * scale), round(pixels.shape[0] * scale)
    return Image.fromarray((255 * level).astype(np.uint8)).resize(size, Image.Resampling.BILINEAR)


class _Pen:
    def __init__(self, picture: Image.Image, scale: float) -> None:
        self._draw = ImageDraw.Draw(picture)
        self._scale = scale
        self._labelled: list[tuple[float, float]] = []

    def at(self, place: dict[str, Any]) -> tuple[float, float]:
        return (place["x"] + 0.5) * self._scale, (place["y"] + 0.5) * self._scale

    def write(
        self, at: tuple[float, float], text: str, colour: str, anchor: str, size: int = 12
    ) -> None:
        font = ImageFont.load_default(size)
        self._draw.text(at, text, colour, font, anchor, stroke_width=1, stroke_fill="black")

    def mark(self, star: dict[str, Any], colour: str) -> None:
        """A name that would cover an earlier one, of a brighter star, is left out."""
        x, y = self.at(star)
        radius, width = (1.5 * _RING_PX, 3) if colour == _TARGET else (_RING_PX, 1)
        self._draw.ellipse((x - radius, y - radius, x + radius, y + radius), None, colour, width)
        if all(abs(x - u) > 70 or abs(y - v) > 13 for u, v in self._labelled):
            self._labelled.append((x, y))
            self.write((x + radius + 3, y), star["name"], colour, "lm")
