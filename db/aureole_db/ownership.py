"""Tables on a server belong to one data folder, so that two sites never mix their nights."""

import socket
import uuid
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from aureole_db.durable import write_durably
from aureole_db.models import Owner

ID_FILE = "folder-id"


@dataclass(frozen=True)
class Folder:
    """A data folder, as it claims or is refused the tables on a server.

    `records` is whether it would add nights. `site` tells apart the copies of one folder.
    """

    path: Path
    records: bool
    site: str | None

    def refusal(self, session: Session, name: str) -> str | None:
        """Why this folder may not use the tables, or `None` if it may.

        A folder that has never recorded, as at a network's centre, may use any tables.
        """
        owner, own_id = session.scalar(select(Owner)), self._id()
        if owner is None or (own_id is None and not self.records):
            return None
        renamed = self.site and owner.site_name and self.site != owner.site_name
        if own_id == owner.folder_id and not renamed:
            return None
        return (
            f"{name} belongs to {owner.site_name or 'another site'} ({owner.folder}). Give this "
            "site a database or schema of its own; or, if it is that site, moved or renamed, run "
            "DELETE FROM owner there"
        )

    def other_owner(self, session: Session) -> str | None:
        owner = session.scalar(select(Owner))
        return owner.folder if owner and owner.folder_id != self._id() else None

    def claim(self, session: Session) -> None:
        """Make the tables this folder's. Call it in the writer's turn, once there is no refusal."""
        owner = session.scalar(select(Owner)) or Owner(folder_id=self.identify())
        owner.site_name = self.site or owner.site_name
        owner.folder = f"{socket.gethostname()}:{self.path.absolute()}"
        session.add(owner)

    def identify(self) -> str:
        if (own_id := self._id()) is None:
            own_id = uuid.uuid4().hex
            write_durably(self.path / ID_FILE, own_id.encode())
        return own_id

    def _id(self) -> str | None:
        file = self.path / ID_FILE
        return file.read_text("ascii", "replace").strip() if file.exists() else None
