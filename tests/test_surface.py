"""What programs may rely on. A line of surface.txt is a promise: add lines, and change or remove none.

`python -m tests.test_surface` prints today's list.
"""

import dataclasses
import importlib
import inspect
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
import typer

from app.cli import cli
from app.main import app
from app.settings import Settings, variable

MODULES = ("sketch", "sketch.theory", "sketch.client")
PROMISED = Path(__file__).with_name("surface.txt").read_text("utf-8").splitlines()


def parameters_of(name, function):
    """A line each, so that adding one changes no other."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        bare = parameter.replace(annotation=inspect.Parameter.empty)
        if parameter.name not in ("self", "cls"):
            yield (
                f"{name}({place}: {bare})" if parameter.kind < parameter.VAR_POSITIONAL else f"{name}({bare})"
            )


def members_of(path, cls, but=()):
    for member, value in inspect.getmembers(cls):
        is_function = inspect.isfunction(value)
        if member not in but and (not member.startswith("_") or (member == "__init__" and is_function)):
            yield f"{path}.{member}"
            yield from parameters_of(f"{path}.{member}", value) if is_function else ()


def names_of(module):
    for name in importlib.import_module(module).__all__:
        thing, path = getattr(importlib.import_module(module), name), f"{module}.{name}"
        yield path
        if inspect.isfunction(thing):
            yield from parameters_of(path, thing)
        elif dataclasses.is_dataclass(thing):
            fields = {field.name for field in dataclasses.fields(thing)}
            yield from (f"{path}.{field}" for field in fields)
            yield from members_of(path, thing, but={"__init__", *fields})
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            yield from members_of(path, thing)


def surface():
    for module in MODULES:
        yield from names_of(module)
    for path, operations in app.openapi()["paths"].items():
        for method, operation in operations.items():
            yield (route := f"{method.upper()} {path}")
            given = (it for it in operation.get("parameters", []) if it["in"] != "path")
            yield from (f"{route} {it['in']} {it['name']}" for it in given)
    for name, command in typer.main.get_command(cli).commands.items():
        yield from (f"stablesketch {name} {flag}" for parameter in command.params for flag in parameter.opts)
    yield from map(variable, Settings.model_fields)


def test_the_public_surface_is_the_one_promised():
    assert set(surface()) == {line for line in PROMISED if not line.startswith("sketch.spark")}


@pytest.mark.spark
def test_so_is_that_of_spark():
    assert set(names_of("sketch.spark")) == {line for line in PROMISED if line.startswith("sketch.spark")}


def test_a_bare_import_reaches_the_modules_that_results_and_pickles_name():
    program = "import sketch; sketch.results.Item, sketch.planning.plans.Plan, sketch.errors.FileError\n"
    program += "assert not hasattr(sketch, 'absent')"
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)


if __name__ == "__main__":
    print(*sorted([*surface(), *(names_of("sketch.spark") if find_spec("pyspark") else ())]), sep="\n")
