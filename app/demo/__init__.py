"""`stablesketch demo`.

It counts Python's `identifiers`, first in two `stages` of inserts and deletes and then as an `hour` of
events. `answers` checks each reply against exact counts, and `report` prints it.
"""
