"""Make the notebooks that students would hand in."""

import re
from pathlib import Path

import nbformat

COURSE = Path(__file__).parents[2] / "notebooks" / "assignments"
NAMES = sorted(path.name for path in (COURSE / "source").iterdir())


def load(folder, name):
    return nbformat.read(COURSE / folder / name / f"{name}.ipynb", 4)


def cell(notebook, label):
    return next(c for c in notebook.cells if c.id.endswith(f"-{label}"))


def solved(name, experiment=False):
    """The student's copy, filled in with the model solution."""
    notebook = load("release", name)
    for blank, model in zip(notebook.cells, load("source", name).cells, strict=True):
        if blank.metadata.nbgrader.solution and (experiment or "experiment" not in blank.id):
            blank.source = re.sub(r" *### (BEGIN|END) SOLUTION\n?", "", model.source)
    return notebook


def hand_in(notebook, folder, name):
    folder.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, folder / f"{name}.ipynb")
