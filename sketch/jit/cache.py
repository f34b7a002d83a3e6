"""Keeping kernels' machine code on disk, so that it never outlives a source that went into it.

Numba's own cache looks only at the file that defines a kernel, though the machine code also holds steps and
constants from other files. Here a cached file is named by a hash of all that shaped it: the kernel's module,
every module of ours that it imports directly or not, the argument types, the compiler and the CPU. So a file
is never out of date, only unused, and any number of releases and processes can share a folder.
"""

import logging
import os
import pickle
import re
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from xxhash import xxh3_128_digest, xxh3_128_hexdigest

from sketch.jit import IMPORTED_AT

_PACKAGE = Path(__file__).parents[1]
_MODULES = {
    ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in _PACKAGE.rglob("*.py")
}
_IMPORT = re.compile(r"^ *from (sketch[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = 16
_STALE_SECONDS = 30 * 24 * 3600  # Younger files may belong to another installation that shares the folder.


class KernelCache(NullCache):  # type: ignore[misc]
    """What a Numba dispatcher asks before it compiles a function, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._module = function.__module__

    def lacks(self, signature: object, context: Any) -> bool:
        """Whether a file would be read, and there is none."""
        paths = self._paths(signature, context.codegen())
        return bool(paths) and not any(map(os.path.exists, paths))

    def load_overload(self, signature: object, context: Any) -> Any:
        rtsys.initialize(context)  # Loading needs none of the rest that `context.refresh` imports.
        for path in self._paths(signature, context.codegen()):
            with suppress(OSError):
                stored = path.read_bytes()
                if stored[:_CHECKSUM_BYTES] == xxh3_128_digest(payload := stored[_CHECKSUM_BYTES:]):
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        announce_compiling()
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        payload, cause = dumps(compiled._reduce()), "the sources cannot be read, or have just changed"
        for path in self._paths(signature, compiled.codegen):
            try:
                _write_whole(path, xxh3_128_digest(payload) + payload)
            except OSError as error:
                cause = f"{error.strerror}; set NUMBA_CACHE_DIR to a folder that can be written"
            else:
                _drop_stale(path, f"{self._name}-*")
                return
        _say_once(f"The compiled kernels cannot be kept, so the next start compiles them again ({cause}).")

    def _paths(self, signature: object, codegen: Any) -> list[Path]:
        sources = fingerprint(self._module)  # Afresh, as compiling may have imported more of them.
        compiler = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        options = (numba.config.BOUNDSCHECK, int(numba.config.OPT), codegen.magic_tuple())
        key = xxh3_128_hexdigest(repr((sources, signature, compiler, options)).encode())
        return [folder / f"{self._name}-{key}" for folder in _folders() if sources]


class _Source(NamedTuple):
    digest: str
    imports: set[str]


def fingerprint(module: str) -> str | None:
    """A hash of the sources that a module is made from. None if they may not be what this process runs."""
    try:
        names = sorted(dependencies(module))
        changed_at = max(_MODULES[name].stat().st_ctime for name in names)
    except (OSError, KeyError):
        return None
    if changed_at > IMPORTED_AT:  # Upgraded or reloaded under this process, which may now run a mixture.
        return None
    return xxh3_128_hexdigest("".join(_source(name).digest for name in names).encode())


def dependencies(module: str) -> set[str]:
    """The module, and those of ours that it imports, directly or not."""
    found, due = set[str](), {module}
    while due:
        found.add(name := due.pop())
        due |= _source(name).imports - found
    return found


@cache
def _source(module: str) -> _Source:
    text = _MODULES[module].read_text("utf-8")
    imports = set()
    for parent, members in _IMPORT.findall(text):
        children = {f"{parent}.{member}" for member in re.findall(r"\w+", members)}
        imports |= {parent} | (children & _MODULES.keys())
    return _Source(xxh3_128_hexdigest(text.encode()), imports)


def _folders() -> Iterator[Path]:
    """Each is read, and the first that can be written is."""
    if chosen := numba.config.CACHE_DIR:
        yield Path(chosen, "stablesketch")
        return
    yield _PACKAGE / "__pycache__" / "kernels"
    with suppress(RuntimeError):  # The user has no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "stablesketch")


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{secrets.token_hex(8)}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _drop_stale(new: Path, pattern: str) -> None:
    with suppress(OSError):
        for path in new.parent.glob(pattern):
            if path.stat().st_mtime < time.time() - _STALE_SECONDS:
                path.unlink()


def announce_compiling() -> None:
    _say_once(
        "Compiling stablesketch's kernels as they are needed. Each is kept, and all take up to a minute."
    )


@cache
def _say_once(message: str) -> None:
    logging.getLogger("sketch").warning(message)
