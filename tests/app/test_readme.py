import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def transcript(page):
    """Each `$ curl` line of a page's console blocks, with what it is shown to print."""
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    return re.findall(r"^\$ (curl .*)\n((?:(?!\$ ).*\n)*)", "".join(blocks), re.MULTILINE)


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
@pytest.mark.parametrize("page", ["README.md", "docs/http-api.md"])
def test_the_curl_lines_print_what_the_page_shows(http, page, tmp_path):
    steps = transcript(page)
    assert len(steps) >= 3
    for command, shown in steps:
        assert "localhost:8000" in command
        local = command.replace("localhost:8000", http.url).replace("curl", "curl -q --noproxy '*'", 1)
        done = subprocess.run(local, shell=True, cwd=tmp_path, capture_output=True, text=True, check=True)
        assert done.stdout == shown, command


def test_the_readmes_python_runs():
    (snippet,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    exec(snippet, {})
