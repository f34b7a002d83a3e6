"""Peak resident memory of a recovery, above that of the same process when idle. It needs Linux."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from experiments.report import Report, Table
from experiments.trials import Trials, paper_measurements
from sketch import Design

SPARSITY = 10
ALPHA = 0.1

_STATUS = Path("/proc/self/status")
MEASURABLE = _STATUS.exists()


def by_design(domain: int) -> None:
    trial = next(Trials(1)("memory"))
    signal, x = trial.signal(domain, SPARSITY), np.full(domain, 0.0)
    x[list(signal)] = list(signal.values())
    design = Design(alpha=ALPHA, measurements=paper_measurements(domain, SPARSITY), seed=trial.seed)
    design.decode(design.measure(x), domain=domain)


def by_sketch(domain: int) -> None:
    trial = next(Trials(1)("memory"))
    sketch = trial.sketch(trial.signal(domain, SPARSITY), domain, ALPHA, paper_measurements(domain, SPARSITY))
    sketch.recover(method="scan")


RECOVERIES = {
    "`Design`: measure a full vector, then decode every coordinate": by_design,
    "`CCSketch`: update, then `recover` by a scan": by_sketch,
}


def peak_megabytes(name: str, domain: int) -> int:
    RECOVERIES[name](100)  # Loads the kernels.
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak to what is resident now.
    idle = _peak_bytes()
    RECOVERIES[name](domain)
    return round((_peak_bytes() - idle) / 1e6)


def _peak_bytes() -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+) kB", _STATUS.read_text())[0])


def report(_trials: Trials, domain: int = 10**7) -> Report:
    rows: list[list[str | float]] = []
    # A fresh process for each, as memory that an earlier experiment freed would be reused unseen.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in RECOVERIES:
            peak = pool.submit(peak_megabytes, name, domain).result() if MEASURABLE else "needs Linux"
            rows.append([name, peak])
    yield Table(f"Peak memory at N = {domain:,}", ["Recovery", "MB above idle"], rows)
