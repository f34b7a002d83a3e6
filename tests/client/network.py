"""A real transport that fails as it is told to."""

import httpx


class Network(httpx.HTTPTransport):
    """Each write meets the next of `faults`: "lost" (after it is served), "down", or a reply of its own."""

    def __init__(self):
        super().__init__()
        self.faults, self.down, self.writes = [], False, []

    def handle_request(self, request):
        key = request.headers.get("Idempotency-Key")
        self.writes += [key] if key else []
        fault = self.faults.pop(0) if key and self.faults else None
        if isinstance(fault, httpx.Response):
            return fault
        if fault == "down" or (self.down and fault is None):
            raise httpx.ConnectError("connection refused")
        response = super().handle_request(request)
        if fault == "lost":
            response.read()
            raise httpx.ReadTimeout("timed out")
        return response
