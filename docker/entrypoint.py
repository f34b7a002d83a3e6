"""Put the image's compiled kernels on the volume, then run the `stablesketch` command.

Numba reads a cache only from a directory that it can write, and the volume is the only one. There it also
keeps what it compiles for a CPU unlike the builder's. Its cache misses an edit to a file that a kernel calls
into, so each build has a folder of its own and never reads another's.
"""

import fcntl
import json
import os
import shutil
import signal
import sys
from datetime import UTC, datetime
from pathlib import Path

PREBUILT = Path(__file__).parents[1] / "kernels"


def seed(build: Path, caches: Path) -> Path:
    """Copy a build's kernels into `caches` unless they are there, and drop those of other builds."""
    cache = caches / build.name
    caches.mkdir(parents=True, exist_ok=True)
    with open(caches / "lock", "a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Two containers may start on one volume.
        for other in caches.glob("build-*"):
            if other != cache:
                shutil.rmtree(other, ignore_errors=True)
        if not cache.exists():
            _copy_whole(build, cache)
    if not os.access(cache, os.W_OK):
        raise PermissionError(f"{cache} is not writable")
    return cache


def _copy_whole(source: Path, target: Path) -> None:
    """Numba fails on a torn file, so the folder gets its name only once all of it is on the disk."""
    partial = target.with_suffix(".partial")
    try:
        for file in source.rglob("*.nb[ci]"):
            copy = partial / file.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            with open(copy, "wb") as stream:
                stream.write(file.read_bytes())
                stream.flush()
                os.fsync(stream.fileno())
        partial.rename(target)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def main() -> None:
    # Process 1 ignores a signal with no handler. The command runs in this process, as an exec would drop
    # this handler some time before the service sets its own.
    status = 0 if sys.argv[1:2] == ["serve"] else 128 + signal.SIGTERM
    signal.signal(signal.SIGTERM, lambda *_: os._exit(status))
    (build,) = PREBUILT.iterdir()
    caches = Path(os.environ.get("SKETCH_DATA_DIR") or "/data") / "kernels"
    try:
        os.environ["NUMBA_CACHE_DIR"] = str(seed(build, caches))
    except OSError as error:  # A full volume must not keep the service from answering queries.
        os.environ.pop("NUMBA_CACHE_DIR", None)
        line = {
            "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "level": "warning",
            "event": "kernels cannot be kept, so this start compiles them",
            "reason": str(error),
            "advice": f"mount at {caches.parent} a volume with room that user {os.getuid()} can write",
        }
        print(json.dumps(line), file=sys.stderr, flush=True)

    from app import cli

    cli.main()


if __name__ == "__main__":
    main()
