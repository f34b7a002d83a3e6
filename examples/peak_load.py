"""How much capacity serves every customer at their peak, at whichever site that came?

That is Σ max(load), the dominance norm. Adding the sites' own sums would count a customer once for each.
Run it as `python examples/peak_load.py [URL]`. With a URL, the sites report to that service, in sketches
named peak-load.east and so on, with the token in SKETCH_TOKEN if it needs one.
"""

import os
import sys

import numpy as np

from sketch import MaxSketch, dominance_norm
from sketch.client import Client

SITES = ("east", "west", "north")
CUSTOMERS = 100_000
READINGS = 200_000


def main(url: str | None = None) -> None:
    rng, true_peaks = np.random.default_rng(0), np.zeros(CUSTOMERS)
    sites = {f"peak-load.{site}": MaxSketch() for site in SITES}
    for site in sites.values():
        customers, megabits = rng.integers(CUSTOMERS, size=READINGS), rng.lognormal(0, 1, READINGS)
        site.update(customers, megabits)
        np.maximum.at(true_peaks, customers, megabits)

    if url is None:
        peak = dominance_norm(*sites.values())
    else:
        with Client(url, token=os.environ.get("SKETCH_TOKEN")) as client:
            for name, site in sites.items():
                client.merge(name, site)
            peak = client.dominance_norm(*sites)

    print(f"Sum of the sites: {sum(site.norm().estimate for site in sites.values()):,.0f} Mbit/s")
    print(f"Dominance norm:   {peak.estimate:,.0f} Mbit/s (95%: {peak.lower:,.0f} to {peak.upper:,.0f})")
    print(f"True value:       {true_peaks.sum():,.0f} Mbit/s")


if __name__ == "__main__":
    main(*sys.argv[1:2])
