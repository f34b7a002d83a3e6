"""A Spark cluster on loopback with two executor processes, for the benchmark and the tests."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import pyspark
from pyspark.sql import SparkSession

from sketch import warm_up

EXECUTORS = 2

_LOOPBACK = "127.0.0.1"


@contextmanager
def local_cluster(megabytes: int = 1024, **settings: str) -> Iterator[SparkSession]:
    warm_up()  # The executors share this process's cache of kernels.
    with tempfile.TemporaryDirectory() as scratch:
        # Workers keep their files under Spark's home, so it is lent from a place that can be written.
        (home := Path(scratch, "home")).mkdir()
        for part in Path(pyspark.__file__).parent.iterdir():
            (home / part.name).symlink_to(part)
        environment = {"SPARK_LOCAL_IP": _LOOPBACK, "SPARK_HOME": str(home), "PYSPARK_PYTHON": sys.executable}
        usual = {
            "spark.master": f"local-cluster[{EXECUTORS},1,{megabytes}]",
            "spark.executor.memory": f"{megabytes}m",
            "spark.driver.host": _LOOPBACK,
            "spark.driver.bindAddress": _LOOPBACK,
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.cores.max": str(EXECUTORS),
            "spark.sql.warehouse.dir": scratch,
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
        }
        with (
            patch.dict(os.environ, environment),
            SparkSession.builder.config(map=usual | settings).getOrCreate() as session,
        ):
            yield session
