"""Kernels: the inner loops, which Numba compiles to machine code when they are first called.

`kernel` has the decorators, whose results are `deferred` until then. `cache` keeps the machine code on disk,
and `compilers` fill it from other processes. `intrinsics` and `simd` are operations that Numba lacks, and
`bytewise` searches a word's bytes at once.
"""

import time

IMPORTED_AT = time.time()
"""A source that changed after this may not be the one that the process runs."""
