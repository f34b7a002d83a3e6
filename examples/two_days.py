"""Which pages changed most between two days? Subtract one day's sketch from the other's.

Run it as `python examples/two_days.py`. It makes up its traffic, and needs no service.
"""

import numpy as np

from sketch import CCSketch, from_bytes

PAGES = 50_000
VIEWS = 500_000


def day(seed: int, news: dict[str, int]) -> bytes:
    """A day's views as a saved state, which is all that has to be kept of it."""
    pages, views = np.random.default_rng(seed).zipf(1.2, VIEWS) % PAGES, CCSketch()
    views.update([f"/page/{page}" for page in pages])
    views.update(news)
    return views.to_bytes()


def main() -> None:
    monday = day(1, {"/checkout": 9_000, "/sale": 500})
    tuesday = day(2, {"/checkout": 2_000, "/sale": 12_500, "/status": 4_000})

    change = from_bytes(tuesday).merge(from_bytes(monday), weight=-1)
    top = change.heavy_hitters(k=3, signed=True)  # Counts may be negative, so rank them by magnitude.
    print(f"From Monday to Tuesday, views changed by {top.total:+,}")
    for item in top.items:
        known = item.lower is not None and item.upper is not None
        bounds = f"from {item.lower:+,} to {item.upper:+,}" if known else "no bounds are known"
        print(f"  {item.key:<10} {item.estimate:>+8,}  ({bounds})")


if __name__ == "__main__":
    main()
