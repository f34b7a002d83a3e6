"""The minimum estimator of the Compressed Counting papers: a key's least ratio of counter to entry.

`scan` tries it on many keys, `peel` subtracts the counts that it gives exactly, and `bias` corrects it.
"""
