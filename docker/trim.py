"""Remove from this Python's packages what stablesketch never loads. The image's build runs it once.

tests/container/test_contents.py checks in the image that nothing needed has gone.
"""

import os
import shutil
import struct
import sysconfig
from pathlib import Path

# Two packages of SciPy stay: we call scipy.special, and Numba imports scipy.linalg when it compiles.
UNUSED_SCIPY = (
    "cluster constants datasets differentiate fft fftpack integrate interpolate io ndimage odr optimize "
    "signal sparse spatial stats"
)
UNUSED = (
    # What serves only to test a package or to compile against it.
    *("**/tests", "**/include", "pyarrow/src", "**/*.a", "**/*.pyi", "**/*.pyx", "**/*.pxd", "**/*.pxi"),
    # Arrow's network protocol and its client for S3.
    *("pyarrow/*flight*", "pyarrow/libarrow_s3.*", "pyarrow/_s3fs.*"),
    # A wheel cannot hold links, so it has each of these libraries three times. Only lib*.so.N is loaded.
    *("pyarrow/libarrow_python*.so", "pyarrow/libarrow_python*.so.*.*.*"),
    *(f"scipy/{package}" for package in UNUSED_SCIPY.split()),
)

# The fields that we need of ELF's 64-bit, little-endian form, as in `man 5 elf`.
ELF_MAGIC = b"\x7fELF\x02\x01"
ELF_HEADER_BYTES = 64
PROGRAM_HEADERS = struct.Struct("<32xQ14xHH")  # e_phoff, e_phentsize and e_phnum.
SEGMENT = struct.Struct("<8xQ16xQ")  # p_offset and p_filesz.
SECTION_HEADER_FIELDS = {40: 8, 60: 4}  # By offset, the size of e_shoff, and of e_shnum with e_shstrndx.


def remove_unused(packages: Path) -> None:
    for pattern in UNUSED:
        for path in sorted(packages.glob(pattern), reverse=True):  # A folder comes after those within it.
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def drop_symbols(library: Path) -> None:
    """Cut the file after the last byte that the loader maps. What follows is for debuggers.

    `strip` would lay the file out anew, which can corrupt a library that auditwheel has patched. This moves
    nothing, and needs no binutils in the base.
    """
    with library.open("r+b") as file:
        if not (header := file.read(ELF_HEADER_BYTES)).startswith(ELF_MAGIC):
            return
        start, size, count = PROGRAM_HEADERS.unpack_from(header)
        file.seek(start)
        segments = [SEGMENT.unpack_from(file.read(size)) for _ in range(count)]
        file.truncate(max(start + size * count, *(offset + length for offset, length in segments)))
        for offset, length in SECTION_HEADER_FIELDS.items():
            os.pwrite(file.fileno(), bytes(length), offset)


if __name__ == "__main__":
    packages = Path(sysconfig.get_path("platlib"))
    remove_unused(packages)
    for library in (*packages.rglob("*.so"), *packages.rglob("*.so.*")):
        drop_symbols(library)
