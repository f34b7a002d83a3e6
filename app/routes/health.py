"""Routes for probes."""

from fastapi import APIRouter

from app.openapi import gives
from app.replies import Health, Json

router = APIRouter(tags=["Health"])


@router.get("/healthz", responses=gives(Health, "Alive"))
async def liveness() -> Json:
    """The process is answering."""
    return Json(Health("ok"))


@router.get("/readyz", responses=gives(Health, "Ready"))
async def readiness() -> Json:
    """The kernels are compiled. The service answers nothing until they are."""
    return Json(Health("ok"))
