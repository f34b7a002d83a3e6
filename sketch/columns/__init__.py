"""Callers' keys and values, checked and brought to the flat arrays that kernels read.

`arguments` pairs the two columns of an update, and `convert` takes any list, array or series. `keys` and
`values` check them, with the help of `pack_strings`, `integers` and `decimals`, which reads numbers exactly.
A key that is not text gets its text from `spelling` in an Arrow column, and otherwise from `objects`.
`times` checks times, with `unix` for numbers and timestamps and `time_text` for text.
"""
