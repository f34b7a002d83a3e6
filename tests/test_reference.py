"""The Python reference is what the docstrings say, and they leave out nothing that is public."""

import re
from pathlib import Path

import pytest

from docs.generate_reference import FOLDER, INTERNAL, PAGES, entries, generate, links, module_of, spelled

ENTRIES = {entry.heading: entry for page in PAGES for entry in entries(page)}


def documented(entry, kind):
    return [item for section in entry.sections if section.kind.value == kind for item in section.value]


def test_the_pages_are_what_the_docstrings_generate():
    committed = {page.name: page.read_text("utf-8") for page in FOLDER.iterdir()}
    assert committed == generate(), "run `make reference`"


def test_every_exported_name_is_on_one_page():
    exported = {(page.module, name) for page in PAGES for name in module_of(page).exports}
    shown = [(page.module, it.source.name) for page in PAGES for it in entries(page) if not it.is_member]
    assert sorted(shown) == sorted(exported - {("sketch", "theory")})


def test_every_promised_member_is_described_under_its_class_or_a_base():
    surface = Path(__file__).with_name("surface.txt").read_text("utf-8")
    members = re.findall(r"^sketch[\w.]*\.([A-Z]\w+)\.([a-z]\w+)$", surface, re.MULTILINE)
    missing = {f"{cls}.{member}" for cls, member in members if member not in described_members(cls)}
    of_any_tuple = {"Rejected.count", "Rejected.index"}
    assert members
    assert missing <= INTERNAL | of_any_tuple


def described_members(cls):
    found = set()
    for name in {cls, *(base.name for base in ENTRIES[cls].source.mro())} & ENTRIES.keys():
        found |= {heading.partition(".")[2] for heading in ENTRIES if heading.startswith(f"{name}.")}
        found |= {it.name for kind in ("attributes", "parameters") for it in documented(ENTRIES[name], kind)}
    return found


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)
def test_a_docstring_gives_each_argument_the_result_and_only_errors_that_exist(entry):
    assert entry.source.docstring
    assert [it.name for it in documented(entry, "parameters")] == [*map(spelled, entry.parameters or [])]
    has_result = entry.source.is_function and str(entry.source.returns) != "None"
    # Griffe takes what comes before a colon for the result's type, and the page would lose those words.
    assert [it.annotation for it in documented(entry, "returns")] == (
        [entry.source.returns] if has_result else []
    )
    assert {str(it.annotation) for it in documented(entry, "raises")} <= ENTRIES.keys()


def test_every_name_that_a_docstring_points_to_has_an_entry():
    text = "".join(generate().values())
    named = set(re.findall(r"`((?:[A-Z]\w+|sketch|spark|theory)\.\w+|[A-Z][a-z]\w+)`", text))
    assert named - links().keys() <= {page.module for page in PAGES} | {
        "Decimal",
        "MemoryError",
        "UserWarning",
        "ValueError",
    }
