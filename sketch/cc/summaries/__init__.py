"""The linear summaries of all that the table does not hold: `counters`, `directory` and `votes`.

They are exact, so they add and subtract, and their bits are part of the state format. `key_pieces` cuts a
key's text for the last two. The counters' arithmetic is in `wide_int`, and the directory's in `mersenne`.
The votes hold `codewords`, which `vote_staging` adds.
"""
