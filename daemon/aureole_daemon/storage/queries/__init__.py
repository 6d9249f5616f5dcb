"""The daemon's SQL, as named functions of a store and plain values, one module to a subject.

Each blocks, so call it off the loop. One call is one transaction, unless it says otherwise.
"""

from sqlalchemy.exc import SQLAlchemyError

from aureole_db import StoreError

# All that a query may raise on the database's account.
DATABASE_ERRORS = (SQLAlchemyError, StoreError)
