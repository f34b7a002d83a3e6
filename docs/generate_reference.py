"""Write docs/reference/python/ from the docstrings: `make reference`.

Griffe reads the source without importing it, so this needs no PySpark. A docstring is in Google's style, with
the sections Args, Returns, Raises, Warns and Attributes. A name in backticks becomes a link if it is the
heading of an entry, such as `Sketch.update` or `sketch.create`.
"""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import griffe

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "docs/reference/python"
NOTICE = "<!-- `make reference` writes this page from the docstrings. Edit those instead. -->"


class Page(NamedTuple):
    file: str
    title: str
    covers: str
    module: str
    names: str = ""
    """The exported names that it shows, in order. By default it shows all, after the module's docstring."""


PAGES = (
    Page(
        "sketches.md",
        "Sketches",
        "Building, updating, querying, merging and saving a sketch",
        "sketch",
        "create from_bytes warm_up Sketch CCSketch MaxSketch dominance_norm distance",
    ),
    Page("windows.md", "Windows and groups", "Sketches by time and by group", "sketch", "PartitionedSketch"),
    Page(
        "results.md",
        "Results",
        "What the calls return",
        "sketch",
        "Item LikelyItem Points HeavyHitters Recovery Norm Distance Receipt PartitionedReceipt "
        "Span Timeline Step Groups Group",
    ),
    Page(
        "errors.md",
        "Errors",
        "What the calls raise",
        "sketch",
        "SketchError InputError ParameterError LimitError MismatchError QueryError StateError",
    ),
    Page("planning.md", "Planning", "Choosing a sketch's parameters", "sketch", "plan Plan"),
    Page(
        "client.md",
        "The client",
        "Using a service's sketches from Python",
        "sketch.client",
        "Client Writer Description Rejected ServiceError",
    ),
    Page(
        "spark.md",
        "Spark",
        "Sketching DataFrames and streams",
        "sketch.spark",
        "aggregate aggregate_by merge merge_by ServiceSink",
    ),
    Page("sensing.md", "Compressed sensing", "Measuring and recovering real vectors", "sketch", "Design"),
    Page("theory.md", "Theory", "The papers' formulas", "sketch.theory"),
)

INTERNAL = {"Norm.from_logs", "Plan.of", "Sketch.__init__", "Writer.__init__"}
"""Release 0.1 left these public, so they stay, but only the library has a use for them."""

_STYLE = {"returns_multiple_items": False, "returns_named_value": False, "warnings": False}
_LABELS = {"parameters": "Arguments", "attributes": "Attributes", "raises": "Raises", "warns": "Warns"}
_LIKEWISE = "Likewise."


class Entry(NamedTuple):
    """A function, a class, a method or a property, under its heading."""

    heading: str
    source: griffe.Object
    is_member: bool = False

    @property
    def sections(self) -> list[griffe.DocstringSection]:
        return self.source.docstring.parse("google", **_STYLE) if self.source.docstring else []

    @property
    def parameters(self) -> list[griffe.Parameter] | None:
        """What a caller passes. None if it is not called, as a property, a result or an error is not."""
        if self.source.is_function:
            given = self.source.parameters
        elif self.source.is_class and self._is_built_by_callers:
            given = self.source.members["__init__"].parameters
        else:
            return None
        return [parameter for parameter in given if parameter.name not in ("self", "cls")]

    @property
    def _is_built_by_callers(self) -> bool:
        if self.heading.endswith("Error") or f"{self.heading}.__init__" in INTERNAL:
            return False
        is_result = "dataclass" in self.source.labels and self.heading != "Design"
        return "__init__" in self.source.members and not is_result


@cache
def package() -> griffe.Module:
    return griffe.load("sketch", search_paths=[ROOT], allow_inspection=False)


def module_of(page: Page) -> griffe.Module:
    return package().modules_collection[page.module]


def entries(page: Page) -> Iterator[Entry]:
    module = module_of(page)
    for name in page.names.split() or module.exports:
        source = module[name].final_target
        if source.is_class:
            yield Entry(name, source)
            yield from _members(source)
        else:
            yield Entry(f"{module.name}.{name}", source)


def _members(cls: griffe.Class) -> Iterator[Entry]:
    """Its own, and those of its private bases. What a public base has is shown only there."""
    private_bases = [base for base in cls.mro()[:1] if base.name not in _exported()]
    members = [member for owner in (*private_bases, cls) for member in owner.members.values()]
    for member in sorted(members, key=lambda member: not member.is_function):
        heading = f"{cls.name}.{member.name}"
        is_public = not member.name.startswith("_") or member.name == "__call__"
        if is_public and (member.is_function or "property" in member.labels) and heading not in INTERNAL:
            yield Entry(heading, member, is_member=True)


def _exported() -> set[str]:
    return {name for page in PAGES for name in module_of(page).exports}


def spelled(parameter: griffe.Parameter) -> str:
    """Its name, with the stars that it has in a signature."""
    stars = {griffe.ParameterKind.var_positional: "*", griffe.ParameterKind.var_keyword: "**"}
    return stars.get(parameter.kind, "") + parameter.name


def _signature(entry: Entry, parameters: list[griffe.Parameter]) -> str:
    """It has no annotations, as most of them name private aliases. The docstring says what each takes."""
    shown: list[str] = []
    for parameter in parameters:
        name = spelled(parameter)
        if parameter.kind is griffe.ParameterKind.keyword_only and not any(it[0] == "*" for it in shown):
            shown.append("*")
        shown.append(name if parameter.default is None or name[0] == "*" else f"{name}={_default(parameter)}")
    return f"`{entry.source.name}({', '.join(shown)})`"


def _default(parameter: griffe.Parameter) -> str:
    """A constant is shown by its value."""
    default = parameter.default
    if isinstance(default, griffe.ExprName):
        default = package().modules_collection[default.canonical_path].value
    return str(default).replace("'", '"')


def _unwrapped(text: str) -> str:
    """Each paragraph or item of a list on one line, so that rewrapping a docstring changes no page."""
    return re.sub(r"(?<!\n)\n(?!\n|- ) *", " ", text.strip())


def _listed(section: griffe.DocstringSection) -> str:
    """Arguments that only say "Likewise." share the line of the one before."""
    items: list[tuple[list[str], str]] = []
    for item in section.value:
        name = f"`{getattr(item, 'name', None) or item.annotation}`"
        if item.description == _LIKEWISE:
            items[-1][0].append(name)
        else:
            items.append(([name], _unwrapped(item.description)))
    lines = [f"{', '.join(names)}: {description}" for names, description in items]
    label = f"**{_LABELS[section.kind.value]}**"
    return f"{label} {lines[0]}" if len(lines) == 1 else "\n- ".join([label, *lines])


def _blocks(entry: Entry) -> Iterator[str]:
    if (parameters := entry.parameters) is not None:
        yield _signature(entry, parameters)
    if entry.source.is_class:
        bases = [f"`{base}`" for base in _base_names(entry.source) if base in {*_exported(), "ValueError"}]
        if bases:
            yield f"A subclass of {' and '.join(bases)}."
    for section in entry.sections:
        if section.kind is griffe.DocstringSectionKind.text:
            yield _unwrapped(section.value)
        elif section.kind is griffe.DocstringSectionKind.returns:
            yield f"**Returns** {_unwrapped(section.value[0].description)}"
        else:
            yield _listed(section)


def _base_names(cls: griffe.Class) -> list[str]:
    return [str(base).partition("[")[0] for base in cls.bases]


@cache
def links() -> dict[str, str]:
    """Where each heading is, by GitHub's rule for anchors."""
    found = {page.module: page.file for page in PAGES if not page.names}
    for page in PAGES:
        found |= {it.heading: f"{page.file}#{it.heading.replace('.', '').lower()}" for it in entries(page)}
    return found


def _linked(text: str, file: str, own: str = "") -> str:
    def link(name: re.Match[str]) -> str:
        if name[1] == own or name[1] not in links():
            return name[0]
        return f"[{name[0]}]({links()[name[1]].removeprefix(file)})"

    return re.sub(r"`([^`]+)`", link, text)


def _page(page: Page) -> Iterator[str]:
    yield f"# {page.title}"
    yield f"These names are in `{page.module}`. The [index](README.md) lists the other pages."
    if not page.names:
        yield _linked(_unwrapped(module_of(page).docstring.value), page.file)
    for entry in entries(page):
        yield f"{'###' if entry.is_member else '##'} `{entry.heading}`"
        yield _linked("\n\n".join(_blocks(entry)), page.file, entry.heading)


def _index() -> Iterator[str]:
    yield "# Python reference"
    yield (
        "Every public call, with its arguments, its result and its errors. "
        "[How it works](../../how-it-works.md) defines the terms."
    )
    rows = ["| Page | Covers | Names |", "| --- | --- | --- |"]
    for page in PAGES:
        names = [f"`{entry.heading}`" for entry in entries(page) if not entry.is_member]
        shown = ", ".join(names) if page.names else f"`{page.module}`"
        rows.append(f"| [{page.title}]({page.file}) | {page.covers} | {shown} |")
    yield _linked("\n".join(rows), "README.md")


def generate() -> dict[str, str]:
    """The text of each page, by its file's name."""
    pages = {"README.md": _index()} | {page.file: _page(page) for page in PAGES}
    return {file: "\n\n".join([NOTICE, *blocks]) + "\n" for file, blocks in pages.items()}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in generate().items():
        (FOLDER / file).write_text(text, "utf-8")
