"""Running the application on uvicorn."""

import asyncio
import os
import signal
import socket
from contextlib import suppress

import uvicorn

from . import logs
from .errors import StartError
from .http.connection import Connection
from .process import ANNOUNCEMENT
from .settings import Settings


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, ready: asyncio.Event, grace_seconds: float) -> None:
        super().__init__(config)
        self._ready, self._grace_seconds = ready, grace_seconds

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started and sockets:
            self._announcing = asyncio.create_task(self._announce(_url(sockets[0])))

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(self._grace_seconds, _exit_at_once)
        await super().shutdown(sockets)
        if self.force_exit:
            _exit_at_once()

    async def _announce(self, url: str) -> None:
        await self._ready.wait()
        print(f"{ANNOUNCEMENT}{url} (try /docs; Ctrl-C stops it)", flush=True)


def _exit_at_once() -> None:
    """Stored data survives this. Cancelling would report an error for a write that may still apply."""
    logs.warning("stopped with requests in flight, which get no reply")
    os._exit(0)


def serve(settings: Settings) -> None:
    """Serve until SIGINT or SIGTERM. The port is bound first, so that one in use is reported at once."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # uvicorn raises it again once it has stopped.
    service = None
    with suppress(KeyboardInterrupt), _listen(settings.host, settings.port) as listener:
        from .main import create_lean_app
        from .service import Service

        service = Service(settings)
        logs.configure("warning", "uvicorn")
        config = uvicorn.Config(
            create_lean_app(service),
            http=Connection,
            ws="none",
            proxy_headers=False,
            log_config=None,
            access_log=False,
            timeout_keep_alive=settings.stall_seconds,  # type: ignore[arg-type]
        )
        _Server(config, service.ready, settings.shutdown_seconds).run([listener])
    if service and not service.registry.compiled:
        os._exit(0)  # A thread may still be compiling, and a normal exit could crash it.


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
