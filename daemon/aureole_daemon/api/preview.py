"""A stored frame as a PNG."""

from aureole_daemon.instrument.png import as_png
from aureole_daemon.instrument.supporting.marking import marked_png
from aureole_db import Store
from aureole_db.models import StoredFrame


def preview_png(store: Store, frame: StoredFrame) -> bytes | None:
    if frame.kind == "allsky":
        return marked_png(store, frame)
    pixels = store.pixels(frame.id)
    return None if pixels is None else as_png(pixels)
