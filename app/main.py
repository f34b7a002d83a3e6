"""The application: `uvicorn app.main:app` serves it, and so does `stablesketch serve`."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.types import ASGIApp

from .http import openapi, problems
from .http.middleware import Middleware
from .http.origins import AllowedOrigins
from .http.routes import (
    dashboard,
    exposition,
    health,
    merges,
    partitions,
    planning,
    preview,
    queries,
    sketches,
    updates,
)
from .service import Service
from .settings import Settings

_DESCRIPTION = """\
Heavy hitters of a stream with inserts and deletes, in fixed memory, with bounds that hold.

Create a sketch, post updates to it, and ask for its heavy hitters. The examples use one named `traffic`.
Those for the dominance norm and the distance expect `east` and `west`, created with `{"kind": "max"}`.
"""


def create_app(service: Service | None = None) -> FastAPI:
    """With no service given, it builds one from the environment when it starts."""

    def start(app: FastAPI) -> Service:
        started = service or Service(Settings.load())
        if origins := started.settings.allowed_origins:  # Outermost, so that a 500 can be read too.
            app.middleware_stack = AllowedOrigins(app.build_middleware_stack(), origins)
        return started

    (app := _with_routes(start)).add_middleware(Middleware)
    return app


def create_lean_app(service: Service) -> ASGIApp:
    """Like `create_app`, with our middleware outside FastAPI's, which makes small requests a tenth faster.

    Those requests would bypass any middleware that a user adds, so only `stablesketch serve` uses this.
    """
    app = Middleware(routed := _with_routes(lambda _: service), routed)
    return AllowedOrigins(app, origins) if (origins := service.settings.allowed_origins) else app


def _with_routes(start: Callable[[FastAPI], Service]) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.service = start(app)
        async with app.state.service.running():
            yield

    app = FastAPIOffline(  # It serves the scripts of /docs itself, so that page needs no internet.
        title="stablesketch",
        version=version("stablesketch"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        redirect_slashes=False,  # curl follows no redirect, so a write would be lost silently.
        docs_url=None,
        redoc_url=None,
        openapi_tags=[{"name": sketches.router.tags[0]}],  # A reader starts there.
        static_url="/docs/assets",
    )
    # Routes are tried in turn, so the busiest come first.
    parts = (updates, queries, exposition, partitions, sketches, merges, preview, planning, health, dashboard)
    app.router.routes[:0] = [route for part in parts for route in part.router.routes]
    problems.install(app)
    openapi.install(app, planning.Needs, preview.Preview, preview.StatePreview)
    return app


app = create_app()
