"""The Binder, Colab and source buttons, with and without the repository's address."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CHAPTER = "notebooks/03-reorthogonalization"


@pytest.mark.parametrize("repository", ["owner/book", ""])
def test_buttons(repository, tmp_path):
    for folder in ("book", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "_toc.yml", tmp_path)
    config = (ROOT / "_config.yml").read_text().replace("notebooks: force", 'notebooks: "off"')
    (tmp_path / "_config.yml").write_text(re.sub(r"(?m)^  url: .*", '  url: ""', config))
    build = [Path(sys.executable).with_name("jupyter-book"), "build", "-W", "-q", tmp_path]
    subprocess.run(build, env=os.environ | {"GITHUB_REPOSITORY": repository}, check=True)

    text = (tmp_path / "_build" / "html" / f"{CHAPTER}.html").read_text()
    links = set(re.findall(r'href="(https://(?:mybinder|colab|github)[^"]*)"', text))
    expected = {
        f"https://mybinder.org/v2/gh/owner/book/main?urlpath=lab/tree/{CHAPTER}.ipynb",
        f"https://colab.research.google.com/github/owner/book/blob/main/{CHAPTER}.ipynb",
        f"https://github.com/owner/book/blob/main/{CHAPTER}.ipynb?plain=1",
        "https://github.com/owner/book",
    }
    assert links == (expected if repository else set())
    assert ("launch-buttons" in text) == bool(repository)
    assert f"_sources/{CHAPTER}.ipynb" in text
