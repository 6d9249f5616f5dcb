from tests.support.stores import any_store, database_url, sqlite_store  # noqa: F401
