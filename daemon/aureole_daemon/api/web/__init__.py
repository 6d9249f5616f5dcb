"""The dashboard and the REST manual: plain files, with nothing fetched from elsewhere."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from swagger_ui_bundle import swagger_ui_path

_STATIC = Path(__file__).parent / "static"


def add_pages(app: FastAPI) -> None:
    # A browser runs a module only under this type, and a host's own table may say otherwise.
    mimetypes.add_type("text/javascript", ".js")
    _add_page(app, "/", "index.html")
    _add_page(app, "/docs", "docs.html")
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/swagger", StaticFiles(directory=swagger_ui_path))


def _add_page(app: FastAPI, path: str, name: str) -> None:
    html = (_STATIC / name).read_bytes()

    @app.api_route(path, methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> HTMLResponse:
        return HTMLResponse(html)
