"""What a request carries with it: the service, and its own share of the memory."""

from starlette.requests import Request

from ..engine.traffic import Allowance
from ..service import Service


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def allowance_of(request: Request) -> Allowance:
    allowance: Allowance = request.scope["allowance"]
    return allowance
