"""A client that costs next to nothing: requests are encoded beforehand, and replies are barely parsed."""

import re
import socket
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

_LENGTH = re.compile(rb"content-length: (\d+)")


def connect(port: int) -> socket.socket:
    connection = socket.create_connection(("127.0.0.1", port))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def http_request(method: str, path: str, body: bytes = b"", media_type: str = "application/json") -> bytes:
    head = f"{method} {path} HTTP/1.1\r\nHost: localhost\r\n"
    return f"{head}Content-Type: {media_type}\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body


def exchange(port: int, requests: Sequence[bytes]) -> bytes:
    """One request after another on one connection. Returns the last reply's body."""
    body = b""
    with connect(port) as connection:
        for request in requests:
            connection.sendall(request)
            reply = _more(connection)
            while b"\r\n\r\n" not in reply:
                reply += _more(connection)
            head, _, body = reply.partition(b"\r\n\r\n")
            length = int(found[1]) if (found := _LENGTH.search(head)) else 0
            while len(body) < length:
                body += _more(connection)
            if not head.startswith(b"HTTP/1.1 2"):
                raise AssertionError(body.decode())
    return body


def exchange_in_parallel(port: int, requests: Sequence[bytes], connections: int) -> None:
    with ThreadPoolExecutor(connections) as pool:
        list(pool.map(lambda first: exchange(port, requests[first::connections]), range(connections)))


def redis_command(*words: bytes) -> bytes:
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in words)


def pipeline(port: int, commands: bytes) -> bytes:
    """Send without waiting for any reply, and return all the replies."""
    end, replies = b"$8\r\nthe--end\r\n", bytearray()
    with connect(port) as connection, ThreadPoolExecutor(1) as pool:
        pool.submit(
            lambda: [connection.sendall(part) for part in (commands, redis_command(b"ECHO", b"the--end"))]
        )
        while not replies.endswith(end):
            replies += _more(connection)
    if replies.startswith(b"-"):
        raise AssertionError(replies[:200].decode())
    return bytes(replies)


def _more(connection: socket.socket) -> bytes:
    if not (data := connection.recv(2**18)):
        raise ConnectionError("the server closed the connection")
    return data
