"""Removing pixels, when so configured. Rows, results, darks and flats are never removed.

Nor are the pixels of a frame that a calibration rejected, until that calibration is confirmed.
"""

from dataclasses import dataclass

from aureole_daemon.config.storage import StorageConfig
from aureole_daemon.storage import disk
from aureole_daemon.storage.queries.pixels import (
    ALLSKY,
    CONFIRMED,
    FINISHED,
    REJECTED,
    FrameChoice,
    before_night,
    first_kept_night,
    oldest_with_pixels,
    reclaimable_bytes,
    remove_pixels,
    total_pixel_bytes,
)
from aureole_db import Store

# Few enough to commit within the ballast, and not to keep the recorder waiting.
_FRAMES_AT_ONCE = 100
_BYTES_AT_ONCE = disk.BALLAST_BYTES / 8


@dataclass(frozen=True)
class Removal:
    """Frames whose pixels are to go, oldest first, until `wanted_bytes` are freed."""

    which: FrameChoice
    wanted_bytes: float = float("inf")


def remove_some_pixels(store: Store, config: StorageConfig) -> list[int]:
    """Remove a few frames' pixels and return their sizes. Call again until there are none."""
    for removal in _removals(store, config):
        oldest = oldest_with_pixels(store, removal.which, _FRAMES_AT_ONCE)
        sizes: dict[int, int] = {}
        for frame_id, size in oldest:
            if sum(sizes.values()) < min(removal.wanted_bytes, _BYTES_AT_ONCE):
                sizes[frame_id] = size
        if sizes:
            return remove_pixels(store, removal.which, sizes)
    return []


def _removals(store: Store, config: StorageConfig) -> list[Removal]:
    removals = []
    kept = [(REJECTED, config.keep_rejected_nights), (ALLSKY, config.keep_allsky_nights)]
    for which, nights in kept:
        if nights and (first := first_kept_night(store, nights)):
            removals.append(Removal(before_night(which, first)))
    if config.keep_free_gb and store.file:
        # Never accepted pixels: it may be another program that is filling the disk.
        room = reclaimable_bytes(store, store.file) + disk.free_bytes(store.file.parent)
        short = config.keep_free_gb * 1e9 - room
        removals += [Removal(which, short) for which in (REJECTED, ALLSKY)]
    if config.max_pixels_gb:
        excess = total_pixel_bytes(store) - config.max_pixels_gb * 1e9
        removals += [Removal(which, excess) for which in (REJECTED, ALLSKY, CONFIRMED, FINISHED)]
    return [removal for removal in removals if removal.wanted_bytes > 0]
