"""Size distributions."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from fastapi import HTTPException, Query, Request
from pydantic import Field

from aureole_daemon.api.backend import BackendArg
from aureole_daemon.api.filters import AnyCase, data_router, targets_named
from aureole_daemon.api.items import RetrievalDetail, RetrievalItem
from aureole_daemon.api.paging import Name, NightQuery, Page, RowId, read_page
from aureole_daemon.products import result_values
from aureole_daemon.storage.queries.details import retrieval_columns
from aureole_daemon.storage.queries.pages import Rows, retrievals_page
from aureole_daemon.storage.queries.windows import Window
from aureole_db import Store
from aureole_retrieval.result import Verdict

router = data_router()


class RetrievalQuery(NightQuery):
    """The filters of the list of retrievals."""

    kind: list[AnyCase[Literal["frame", "stack"]]] = Field(
        ["frame"], description="Of single frames, or of stacks."
    )
    target: list[Name] | None = None
    verdict: list[AnyCase[Verdict]] | None = None
    current: list[bool] = Field(
        [True], description="`false` lists those that have been redone since."
    )


@router.get("/retrievals", summary="Retrievals, in brief")
async def list_retrievals(
    query: Annotated[RetrievalQuery, Query()], request: Request, backend: BackendArg
) -> Page[RetrievalItem]:
    wanted = query.model_dump(include={"kind", "verdict", "current"})
    wanted["target"] = await backend.read(targets_named, "retrieval.target", query.target)
    return await read_page(backend, request, query, RetrievalItem, _rows_with_values, **wanted)


def _rows_with_values(store: Store, names: Collection[str], window: Window, **wanted: Any) -> Rows:
    rows = retrievals_page(store, names, window, result_values.PATHS, **wanted)
    return [row | result_values.values_of_parts(row["parts"]) for row in rows]


@router.get("/retrievals/{id}", summary="One retrieval, with its profile and distribution")
async def get_retrieval(id: RowId, backend: BackendArg) -> RetrievalDetail:
    def read(store: Store) -> RetrievalDetail:
        columns = retrieval_columns(store, id, RetrievalDetail.model_fields)
        if columns is None:
            raise HTTPException(404, f"there is no retrieval {id}")
        return RetrievalDetail.model_validate(columns | result_values.values_of_result(columns))

    return await backend.read(read)
