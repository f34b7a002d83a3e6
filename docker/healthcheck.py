"""Exit with 0 if the service in this container is ready, and otherwise with 1 and the reason."""

import os
import sys
from http.client import HTTPConnection, HTTPException

LOOPBACK_OF = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def main() -> None:
    host = os.environ.get("SKETCH_HOST", "")
    port = int(os.environ.get("SKETCH_PORT") or 8000)
    connection = HTTPConnection(LOOPBACK_OF.get(host, host), port, timeout=4)
    try:
        connection.request("GET", "/readyz")
        status = connection.getresponse().status
    except (OSError, HTTPException) as error:
        sys.exit(f"no answer on port {port}: {error}")
    if status != 200:
        sys.exit(f"/readyz answered {status}")


if __name__ == "__main__":
    main()
