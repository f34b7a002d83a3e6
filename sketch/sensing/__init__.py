"""Compressed sensing on real numbers, with the entries of the `cc` sketch."""
