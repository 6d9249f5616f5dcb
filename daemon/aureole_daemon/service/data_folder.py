"""Opening the data folder for a daemon."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from aureole_daemon.config import Config
from aureole_daemon.core.errors import BadInput
from aureole_daemon.service.labelling import is_rehearsal
from aureole_daemon.storage.folder import claim_data_folder
from aureole_daemon.storage.queries.nights import holds_nights
from aureole_db import Store, StoreAway


@contextlib.contextmanager
def open_data_folder(data_dir: Path, config: Config, *, simulated: bool) -> Iterator[Store]:
    with claim_data_folder(data_dir), open_store(data_dir, config, simulated=simulated) as store:
        yield store


@contextlib.contextmanager
def open_store(data_dir: Path, config: Config, *, simulated: bool) -> Iterator[Store]:
    """A folder holds real or simulated nights, never both: they would share calibrations.
    A rehearsal's folder is let through, to be judged once the cameras have said what they are."""
    url = config.storage.database_url
    with Store.open(data_dir, url, patient=True, site=config.site.name) as store:
        with contextlib.suppress(StoreAway):
            rehearsal = not simulated and is_rehearsal(data_dir)
            if not rehearsal and holds_nights(store, simulated=not simulated):
                held = "real" if simulated else "simulated"
                raise BadInput(f"{data_dir} holds {held} nights; give another folder with --data")
        yield store
