"""The manual's five commands, from a server with PostgreSQL's own defaults."""

import os
import re
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from benchmarks.postgres_server import local_postgres
from tests.app.calls import until
from tests.server import child, running_server, shell

pytestmark = pytest.mark.postgres

PAGE = (Path(__file__).parents[2] / "docs" / "guides" / "postgres.md").read_text("utf-8")
ORDERS = """CREATE TABLE orders (id serial PRIMARY KEY, customer text, amount int);
INSERT INTO orders (customer, amount) VALUES ('ada', 40), ('bo', 25), ('cy', 9), ('ada', 30)"""


def test_five_commands_lead_from_a_table_to_a_live_list(programs, tmp_path, monkeypatch):
    (block,) = re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL)
    configure, restart, serve, follow, query = re.findall(r"^\$ (.*)\n", block, re.MULTILINE)
    (drop,) = re.findall(r"`(stablesketch follow [^`]* --drop)`", PAGE)
    with local_postgres(wal_level=None) as postgres, ExitStack() as stack:
        monkeypatch.chdir(tmp_path)
        for folder in postgres.programs, Path(sys.executable).parent:
            monkeypatch.setenv("PATH", str(folder), os.pathsep)
        for name, value in {"PGHOST": "127.0.0.1", "PGPORT": postgres.port, "PGUSER": "postgres"}.items():
            monkeypatch.setenv(name, str(value))
        shell(f'createdb shop && psql shop -c "{ORDERS}"').check_returncode()

        shell(configure).check_returncode()
        assert restart.endswith("restart postgresql")
        postgres.stop()
        postgres.start()
        assert serve == "stablesketch serve"
        service = stack.enter_context(running_server(["stablesketch"], data_dir=tmp_path / "data"))
        monkeypatch.setenv("SKETCH_URL", service.url)
        with child(f"exec {follow}", shell=True):
            until(lambda: shell(query).stdout == block.partition(f"{query}\n")[2])
            shell("psql shop -c \"DELETE FROM orders WHERE customer = 'ada'\"").check_returncode()
            until(lambda: re.findall("ada|bo|cy", shell(query).stdout) == ["bo", "cy"])
        until(lambda: "Dropped the slot" in shell(drop).stdout)
