"""Which hosts hold the most open connections? An open counts +1 and a close −1.

Run it as `python examples/open_connections.py`. It makes up its traffic, and needs no service.
"""

import numpy as np

from sketch import CCSketch

HOSTS = 200_000
OPENS_A_MINUTE = 100_000
LEAKS_A_MINUTE = {"db-7": 40, "cache-2": 25, "mail-1": 3}


def main() -> None:
    rng, connections = np.random.default_rng(0), CCSketch()
    closing: list[str] = []
    for _ in range(10):
        opening = [f"web-{host}" for host in rng.zipf(1.1, OPENS_A_MINUTE) % HOSTS]
        connections.update(opening)
        connections.update(LEAKS_A_MINUTE)  # These are never closed.
        connections.update(closing, [-1] * len(closing))
        closing = opening
    show("At the peak", connections)

    connections.update(closing, [-1] * len(closing))
    show("Once the visitors have left", connections)


def show(moment: str, connections: CCSketch) -> None:
    top = connections.heavy_hitters(k=3)
    print(f"{moment}: {top.total:,} open, in a sketch of {connections.nbytes:,} bytes")
    for item in top.items:
        print(f"  {item.key:<8} {item.estimate:>6,}  (from {item.lower:,} to {item.upper:,})")
    print(f"  No other host has more than {top.unlisted_upper:,}.")


if __name__ == "__main__":
    main()
