"""Size distributions."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import Field

from aureole_daemon.api.backend import BackendArg
from aureole_daemon.api.items import RetrievalDetail, RetrievalItem
from aureole_daemon.api.paging import Name, NightQuery, Page, RowId, read_page
from aureole_daemon.storage.queries.details import retrieval_columns
from aureole_daemon.storage.queries.pages import retrievals_page
from aureole_db import Store
from aureole_retrieval.result import Verdict

router = APIRouter(tags=["data"])


class RetrievalQuery(NightQuery):
    """The filters of the list of retrievals."""

    kind: Literal["frame", "stack"] = Field("frame", description="Of single frames, or of stacks.")
    target: Name | None = None
    verdict: Verdict | None = None
    current: bool = Field(True, description="`false` lists those that have been redone since.")


@router.get("/retrievals", summary="Retrievals, in brief")
async def list_retrievals(
    query: Annotated[RetrievalQuery, Query()], request: Request, backend: BackendArg
) -> Page[RetrievalItem]:
    wanted = query.model_dump(include={"kind", "target", "verdict", "current"})
    return await read_page(backend, request, query, RetrievalItem, retrievals_page, **wanted)


@router.get("/retrievals/{id}", summary="One retrieval, with its profile and distribution")
async def get_retrieval(id: RowId, backend: BackendArg) -> RetrievalDetail:
    def read(store: Store) -> RetrievalDetail:
        columns = retrieval_columns(store, id, RetrievalDetail.model_fields)
        if columns is None:
            raise HTTPException(404, f"there is no retrieval {id}")
        return RetrievalDetail.model_validate(columns)

    return await backend.read(read)
