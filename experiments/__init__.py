"""The papers' experiments, run on this library. `python -m experiments` runs them."""
