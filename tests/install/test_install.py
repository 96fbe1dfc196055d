"""The committed package, installed as users install it and run outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from zipfile import ZipFile

import pytest
import yaml

ROOT = Path(__file__).parents[2]


def run(*command, cwd, check=True, **env):
    done = subprocess.run(command, cwd=cwd, env=os.environ | env, capture_output=True, text=True)
    assert not check or done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


@pytest.fixture
def python(tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    return tmp_path / "env" / "bin" / "python"


@pytest.fixture
def clone(tmp_path):
    run("git", "clone", ROOT, "clone", cwd=tmp_path)
    return tmp_path / "clone"


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_bare_install(route, python, clone, tmp_path):
    target = f"git+{clone.as_uri()}"
    if route == "wheel":
        run(python, "-m", "pip", "wheel", "--no-deps", clone, cwd=tmp_path)
        (target,) = tmp_path.glob("l1csvd-*.whl")
        assert {"l1csvd/py.typed", "l1csvd/data/vowel/README.md"} <= set(ZipFile(target).namelist())
    run(python, "-m", "pip", "install", target, cwd=tmp_path)
    installed = run(python, "-m", "pip", "freeze", cwd=tmp_path).stdout
    assert set(re.findall(r"(?m)^\w+", installed)) == {"l1csvd", "numpy", "scipy"}

    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    printed = run(python, "-c", example, cwd=tmp_path).stdout
    assert printed.splitlines() == re.findall(r"(?m)^print.*  # ([^:]*):", example)
    vowel = "from l1csvd.datasets import load_vowel; print(load_vowel()[0].shape)"
    assert run(python, "-c", vowel, cwd=tmp_path).stdout == "(11, 990)\n"
    for module, extra in [
        ("plots", "notebooks"),
        ("explorer", "notebooks"),
        ("estimators", "sklearn"),
    ]:
        failed = run(python, "-c", f"import l1csvd.{module}", cwd=tmp_path, check=False)
        assert f".[{extra}]" in failed.stderr


def test_repo2docker_plans_the_environment(clone):
    options = "--no-build --user-id 1000 --user-name jovyan .".split()
    plan = run(sys.executable, "-m", "repo2docker", *options, cwd=clone).stdout
    # The package is installed from ".", so the repository must be there first.
    assert re.search(r"COPY [^\n]*src/ .*env update [^\n]*environment.yml", plan, re.S)


def test_binders_packages_run_each_chapter_on_its_own(python, clone, tmp_path):
    packages = yaml.safe_load((clone / "environment.yml").read_text())["dependencies"][-1]["pip"]
    run(python, "-m", "pip", "install", *packages, cwd=clone)
    alone = tmp_path / "alone"
    alone.mkdir()
    chapters = [shutil.copy(path, alone) for path in sorted(clone.glob("notebooks/0*.ipynb"))]
    shutil.rmtree(clone)
    assert len(chapters) == 9
    run(python.with_name("jupyter-execute"), *chapters, cwd=alone, PATH=str(python.parent))
