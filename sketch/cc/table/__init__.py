"""The table of hot keys, which stands in front of the summaries.

`hot_keys` is its interface, `cuckoo` its arrays and index, and `admission` decides which keys it tracks.
`intervals` is the arithmetic of the bounds that it keeps, and `survey` reads them all in one pass.
`pooling` adds up several tables for a merge.
"""
