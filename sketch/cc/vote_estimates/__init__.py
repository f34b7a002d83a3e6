"""Estimating counts from the votes, by correcting the table's `guesses`.

`fit` does so for all keys together, and finds untracked ones. `pointwise` reads one key at a time, which is
far cheaper, and serves where the fit would gain little.
"""
