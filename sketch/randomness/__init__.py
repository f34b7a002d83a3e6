"""Hashes and variates that have the same bits on every CPU."""
