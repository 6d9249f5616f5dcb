"""The store: one database, usable from any thread and any process."""

import contextlib
import sqlite3
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from numpy.typing import NDArray
from sqlalchemy import URL, Engine, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from aureole_db import location, postgres, schema, sqlite
from aureole_db.durable import make_folder
from aureole_db.engine import is_outage, make_engine
from aureole_db.errors import StoreAway, StoreError
from aureole_db.models import Calibration, FramePixels, Row
from aureole_db.ownership import Folder
from aureole_db.pixels import decode_pixels
from aureole_db.turns import writers_turn


class Store:
    """One database of nights, frames and results, usable from any thread.

    Every method raises `StoreAway` while the database cannot be used, and recovers by itself.
    """

    def __init__(self, url: URL, *, create: bool = True) -> None:
        self.name = location.describe(url)
        self.file = location.sqlite_file(url)
        self._url, self._create = url, create
        self._reader = make_engine(url)
        weakref.finalize(self, self._reader.dispose)  # a read after `close` connects again
        self._writer = self._reader.execution_options(writes=True)
        self._folder: Folder | None = None  # only on PostgreSQL
        self._ready = self._opened_while_away = False

    @classmethod
    def open(
        cls,
        data_dir: Path,
        url: str | None = None,
        *,
        create: bool = True,
        patient: bool = False,
        site: str | None = None,
    ) -> Self:
        """Open the store of a data folder.

        With `create`, the tables are made and become this folder's, under the `site`'s name.

        With `patient`, a database that is away is no error until it is used.
        """
        with _one_line():
            store = cls._of(data_dir, url, create, site)
            if create:
                make_folder(data_dir)
            elif store.file and not store.file.is_file():
                raise StoreError(f"{data_dir} holds no aureole data; name the folder with --data")
            store._connect(patient)
            if create and store._folder:
                store._folder.identify()
            if create and url is not None:
                location.remember(data_dir, url)
        return store

    @classmethod
    def examine(cls, data_dir: Path, url: str | None, site: str) -> bool:
        """Whether the tables are there. Raises what the daemon would meet, and changes nothing."""
        with _one_line(), cls._of(data_dir, url, True, site) as store:
            return (store.file is None or store.file.exists()) and store._revision() is not None

    @classmethod
    def outside_password(cls, data_dir: Path, url: str | None) -> str | None:
        """The variable or file that gave the password, if the URL does not."""
        with _one_line(), cls._of(data_dir, url, False, None) as store:
            if store.file:
                return None
            with store._session(store._reader) as session:
                return postgres.outside_password(session.connection())

    @classmethod
    def peek(cls, data_dir: Path, url: str | None) -> Self:
        """A store as it is, to read columns that every schema has. Nothing is made or migrated."""
        with _one_line():
            store = cls._of(data_dir, url, False, None)
            if (store.file and not store.file.is_file()) or store._revision() is None:
                store.close()
                raise StoreError(f"{data_dir} holds no aureole data")
        store._ready = True
        return store

    @classmethod
    def _of(cls, data_dir: Path, url: str | None, create: bool, site: str | None) -> Self:
        store = cls(location.locate(data_dir, url), create=create)
        if store.file is None:
            store._folder = Folder(data_dir, create, site)
        return store

    @classmethod
    def at(cls, file: Path, *, create: bool = True) -> Self:
        """An SQLite file by itself, such as a backup."""
        return cls(location.sqlite_url(file), create=create)

    def close(self) -> None:
        self._reader.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextlib.contextmanager
    def read(self) -> Iterator[Session]:
        """A session for reading. It never blocks a writer, and the rows stay usable afterwards."""
        self._prepare()
        with self._session(self._reader) as session:
            yield session

    @contextlib.contextmanager
    def write(self) -> Iterator[Session]:
        """One transaction, on the disk when the block ends. Writers take turns: keep it short."""
        self._prepare()
        with self._transaction(self._writer) as session:
            self._refuse_if_anothers(session, StoreAway)  # it may have changed hands
            yield session

    def add(self, *rows: Row) -> None:
        with self.write() as session:
            session.add_all(rows)

    def fits(self, frame_id: int) -> bytes | None:
        with self.read() as session:
            return session.scalar(select(FramePixels.fits).filter_by(frame_id=frame_id))

    def pixels(self, frame_id: int) -> NDArray[Any] | None:
        fits = self.fits(frame_id)
        return None if fits is None else decode_pixels(fits)

    def latest_calibration(self, kind: str) -> Calibration | None:
        """The last calibration of that kind stored, whatever the host's clock said at the time."""
        newest_first = select(Calibration).filter_by(kind=kind).order_by(Calibration.id.desc())
        with self.read() as session:
            return session.scalar(newest_first.limit(1))

    def recorded_elsewhere(self) -> str | None:
        """The host and folder that record in these tables, if that is not this data folder."""
        if self._folder is None:
            return None
        with self.read() as session:
            return self._folder.other_owner(session)

    def shrink(self) -> None:
        """Give the room of deleted rows back to the disk. PostgreSQL reuses it instead."""
        if self.file:
            with writers_turn(self.file), self._outages(), self._reader.connect() as connection:
                sqlite.shrink(connection)

    def _connect(self, patient: bool) -> None:
        try:
            self._prepare()
        except BaseException as error:
            self.close()
            if not (patient and isinstance(error, StoreAway)):
                raise
            self._opened_while_away = True

    def _prepare(self) -> None:
        if self._ready:
            return
        try:
            with _one_line():
                self._migrate()
                self._claim()
        except StoreError as error:
            if self._opened_while_away:  # too late to refuse: the daemon goes on spooling
                raise StoreAway(str(error)) from error
            raise
        self._ready = True

    def _revision(self) -> str | None:
        with self._session(self._reader) as session:
            if self.file is None:
                postgres.refuse_unfit(session.connection(), self.name)
            if revision := schema.known_revision(session.connection(), self.name):
                self._refuse_if_anothers(session, StoreError)
            return revision

    def _migrate(self) -> None:
        revision = self._revision()
        if revision is None and not self._create:
            raise StoreError(f"{self.name} holds no aureole data")
        if revision != schema.revisions()[-1]:
            engine = make_engine(self._url)  # apart, since its connection checks no foreign keys
            migrator = engine.execution_options(writes=True, migrates=True)
            try:
                with self._transaction(migrator) as session:
                    schema.upgrade(session.connection(), self.name)
            finally:
                engine.dispose()

    def _claim(self) -> None:
        if self._folder and self._create:
            with self._transaction(self._writer) as session:
                self._refuse_if_anothers(session, StoreError)
                self._folder.claim(session)

    def _refuse_if_anothers(self, session: Session, error: type[StoreError]) -> None:
        if self._folder and (refusal := self._folder.refusal(session, self.name)):
            raise error(refusal)

    @contextlib.contextmanager
    def _transaction(self, engine: Engine) -> Iterator[Session]:
        turn = writers_turn(self.file) if self.file else contextlib.nullcontext()
        with turn, self._session(engine) as session, session.begin():
            session.connection()  # takes PostgreSQL's turn
            yield session

    @contextlib.contextmanager
    def _session(self, engine: Engine) -> Iterator[Session]:
        with self._outages(), Session(engine, expire_on_commit=False) as session:
            yield session

    @contextlib.contextmanager
    def _outages(self) -> Iterator[None]:
        try:
            yield
        except (DBAPIError, sqlite3.OperationalError) as error:
            if isinstance(error, DBAPIError) and not is_outage(error):
                raise
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            cause = postgres.with_advice(cause, self._url)
            raise StoreAway(f"cannot use the database {self.name}: {cause}") from error


@contextlib.contextmanager
def _one_line() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(f"cannot use {error.filename}: {error.strerror}") from None
