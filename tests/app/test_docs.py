"""The README and the manual, run as a reader would: in `examples/`, against one real server for all pages."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from tests.app.calls import create, top, until
from tests.server import running_server, shell

ROOT = Path(__file__).parents[2]
SPARK_PAGE = "docs/reference/spark.md"
POSTGRES_PAGE = "docs/guides/postgres.md"  # tests/postgres runs it.
LIVE_PAGE = "docs/guides/live-log.md"
GENERATED = "docs/reference/python/"  # Its blocks are signatures.
PAGES = {
    str(page.relative_to(ROOT)): page.read_text("utf-8")
    for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def steps(page):
    """Each command, with what the page shows under it."""
    return re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.MULTILINE)


def pages_with(language):
    apart = SPARK_PAGE, POSTGRES_PAGE, LIVE_PAGE, GENERATED
    return pytest.mark.parametrize(
        "page", [it for it in PAGES if blocks(it, language) and not it.startswith(apart)]
    )


@pytest.fixture(scope="module")
def http(shared_server):
    """It keeps the sketches of earlier pages, as a reader's server does."""
    yield shared_server
    shared_server.delete_sketches()


@pytest.fixture
def reader(http, tmp_path, monkeypatch):
    """A reader's shell, in which port 8000 stands for the test's server."""
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), os.pathsep)
    monkeypatch.setenv("SKETCH_URL", http.url)
    monkeypatch.setenv("no_proxy", "*")
    Path("stablesketch-data").symlink_to(http.settings["data_dir"])
    return lambda text: re.sub("(http://)?localhost:8000", http.url, text)


@pages_with("console")
def test_each_command_prints_what_the_page_shows(reader, page):
    assert steps(page)
    for command, shown in steps(page):
        done = shell(reader(command))
        assert (done.returncode, done.stdout) == (0, shown), (command, done.stderr)


@pages_with("python")
def test_each_python_snippet_runs(reader, page):
    namespace = {}
    for snippet in blocks(page, "python"):
        exec(reader(snippet), namespace)


@pytest.mark.spark
def test_the_spark_page_runs(spark, reader, tmp_path):
    namespace = {"spark": spark, "folder": tmp_path}
    for snippet in blocks(SPARK_PAGE, "python"):
        exec(reader(snippet), namespace)


@contextmanager
def terminal(command):
    """Gives a function that presses Ctrl-C and returns what the command printed."""
    with subprocess.Popen(command, shell=True, stdout=subprocess.PIPE, text=True, process_group=0) as process:

        def interrupt():
            assert process.poll() is None, command
            os.killpg(process.pid, signal.SIGINT)
            return process.communicate(timeout=60)[0]

        try:
            yield interrupt
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def without_figures(text):
    return re.sub(r" +\d[\d,:TZ-]*|^[\d,]+(?= )", " N", text)


def test_the_live_log_shows_its_busy_client_in_a_terminal_and_in_the_service(reader, http):
    (write, _), *endless, (query, answer) = steps(LIVE_PAGE)
    with ExitStack() as terminals:
        terminals.enter_context(terminal(write))
        until(Path("live.log").exists)
        interrupts = [terminals.enter_context(terminal(command)) for command, _ in endless]
        until(lambda: without_figures(shell(query).stdout) == without_figures(answer))
        until(lambda: http.get("/v1/sketches/clients").json()["total"] > 200)
        for interrupt, (_, shown) in zip(interrupts, endless, strict=True):
            assert without_figures(interrupt()) == without_figures(shown)


@pytest.mark.parametrize("page", PAGES)
def test_the_other_commands_are_makes_the_containers_and_prometheuss_which_have_tests_of_their_own(page):
    assert set(re.findall(r"^```(\w+)", PAGES[page], re.MULTILINE)) <= {"console", "python", "sh"} | (
        {"yaml"} if page.endswith("alerts.md") else set()
    )
    for block in blocks(page, "sh"):
        assert page.endswith("container.md") or all(line.startswith("make ") for line in block.splitlines())
    for target in re.findall(r"(?:^|`)make ([\w-]+)", PAGES[page], re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


def links(page):
    for path, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        yield ((ROOT / page).parent / path if path else ROOT / page).resolve(), anchor


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]


def test_the_readme_leads_to_every_page():
    linked = {target for page in ("README.md", f"{GENERATED}README.md") for target, _ in links(page)}
    assert [page for page in PAGES if (ROOT / page).resolve() not in linked] == ["README.md"]


@pytest.mark.parametrize("page", PAGES)
def test_every_source_file_that_is_named_exists(page):
    for path in re.findall(r"`((?:\w+/)+\w+\.py)`", PAGES[page]):
        assert (ROOT / path).exists() or (ROOT / "sketch" / path).exists(), path


@pytest.mark.long
def test_make_run_serves(monkeypatch):
    monkeypatch.chdir(ROOT)
    with running_server(["sh", "-c", "exec make run ARGS="]) as http:
        create(http, "a", {"x": 1})
        assert top(http, "a") == {"x": 1}
