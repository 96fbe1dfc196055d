"""What can be checked in the book's files without building it."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml

ROOT = Path(__file__).parents[2]
CHAPTERS = sorted(ROOT.glob("notebooks/0*.ipynb"))
sys.path.insert(0, str(ROOT / "book" / "_tools"))
from book_repository import find_repository  # noqa: E402


@pytest.fixture(params=CHAPTERS, ids=lambda path: path.stem)
def cells(request):
    return nbformat.read(request.param, 4).cells


def test_a_chapter_has_its_parts(cells):
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert prose.count("### Exercise") == prose.count("<summary>Solution</summary>") >= 4
    assert not re.search(r"```\{|:::|\{[a-z:]+\}`", prose), "JupyterLab would show raw MyST."
    assert any("explore(" in cell.source for cell in cells)


def test_figures_have_alt_text_and_a_caption(cells):
    for cell, following in zip(cells, cells[1:], strict=False):
        if any("image/png" in output.get("data", {}) for output in cell.get("outputs", [])):
            assert len(cell.metadata.mystnb.image.alt) > 40
            assert following.source.startswith("**Figure ")


def test_stored_outputs_are_clean(cells):
    for cell in cells:
        assert cell.get("execution_count", 1), "Run: make refresh"
        for output in cell.get("outputs", []):
            assert output.output_type != "error" and output.get("name") != "stderr"
            assert not re.search(r"site-packages|/home/|/tmp/", output.get("text", ""))
            assert "application/vnd.jupyter.widget-view+json" not in output.get("data", {})


def test_the_first_cell_says_how_to_install(cells):
    first = next(cell.source for cell in cells if cell.cell_type == "code")
    hidden = f"import sys; sys.modules['l1csvd'] = None\n{first}"
    done = subprocess.run([sys.executable, "-c", hidden], capture_output=True, text=True)
    assert "%pip install" in done.stderr.splitlines()[-1]


def test_binder_agrees_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert pip["pip"] == [*project["optional-dependencies"]["lab"], "."]
    assert python == "python=" + project["requires-python"].removeprefix(">=")


@pytest.mark.parametrize(
    "remote, expected",
    [
        ("https://github.com/owner/book.git", "owner/book"),
        ("git@github.com:owner/my.book.git", "owner/my.book"),
        ("https://user:token@github.com/owner/book/", "owner/book"),
        ("https://notgithub.com/owner/book", None),
        ("../a/local/folder", None),
    ],
)
def test_the_address_comes_from_the_setting_then_ci_then_git(
    remote, expected, tmp_path, monkeypatch
):
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    subprocess.run(["git", "init", "-q", tmp_path], check=True)
    subprocess.run(["git", "remote", "add", "origin", remote], cwd=tmp_path, check=True)
    assert find_repository("", tmp_path) == expected
    monkeypatch.setenv("GITHUB_REPOSITORY", "from/ci")
    assert find_repository("", tmp_path) == "from/ci"
    assert find_repository("https://github.com/from/setting", tmp_path) == "from/setting"
