"""Running the application on uvicorn."""

import os
import socket
import sys

import uvicorn

from app.process import ANNOUNCEMENT, StartError


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started and sockets:
            print(f"{ANNOUNCEMENT}{_url(sockets[0])} (try /docs; Ctrl-C stops it)", flush=True)


def serve(host: str, port: int) -> None:
    """Serve until a signal says stop. The port is taken first, so that a clash is reported at once."""
    with _listen(host, port) as listener:
        print("Loading the kernels. The first start compiles them, which takes a while.", file=sys.stderr)
        from app.main import app
        from sketch import warm_up

        warm_up()  # The application would do it too, but by then uvicorn holds Ctrl-C back.
        _Server(uvicorn.Config(app, log_level="warning", access_log=False)).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        reason = os.strerror(error.errno).lower() if error.errno and error.errno > 0 else "unknown host"
        raise StartError(f"cannot listen on {host}:{port} ({reason}); change --host or --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Connections inherit it.
    return listener


def _url(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
