"""Append made-up requests to `live.log` for an hour, as a web server would. One client sends half of them.

Run it as `python write_log.py`, and stop it with Ctrl-C.
"""

import random
import time
from contextlib import suppress

REQUESTS_A_SECOND = 50
BUSY_CLIENT = "203.0.113.9"


def request() -> str:
    client = random.choice([BUSY_CLIENT, f"198.51.100.{random.randrange(1, 200)}"])
    path = "/login" if client == BUSY_CLIENT else random.choice(["/", "/cart", "/help"])
    now = time.strftime("%d/%b/%Y:%H:%M:%S %z")
    return f'{client} - - [{now}] "GET {path} HTTP/1.1" 200 {random.randrange(200, 5000)}'


def main() -> None:
    with open("live.log", "a") as log, suppress(KeyboardInterrupt):
        for _ in range(3600 * REQUESTS_A_SECOND):
            print(request(), file=log, flush=True)
            time.sleep(1 / REQUESTS_A_SECOND)


if __name__ == "__main__":
    main()
