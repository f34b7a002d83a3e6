"""Compressed Counting: the sketch for inserts and deletes."""
