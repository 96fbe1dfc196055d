"""Each assignment, graded for a class of right, wrong and unusual answers."""

import re
import shutil

import nbformat
import pytest
from answers import BARE_CALLS, CONSTANTS, MISTAKES, VALID
from students import COURSE, NAMES, cell, hand_in, load, solved


def edited(name, replacements):
    notebook = solved(name)
    for task, (old, new) in enumerate(replacements, start=1):
        answer = cell(notebook, f"task{task}")
        assert old in answer.source
        answer.source = answer.source.replace(old, new)
    return notebook


def returning(name, expressions):
    notebook = solved(name)
    for task, expression in enumerate(expressions, start=1):
        answer = cell(notebook, f"task{task}")
        signature = answer.source.splitlines()[0]
        answer.source = f"import l1csvd as lib\n{signature}\n    return {expression}"
    return notebook


def unusual(name):
    notebook = edited(name, VALID.get(name[:2], []))
    for task in (1, 2, 3):
        answer = cell(notebook, f"task{task}")
        extra = "np.log(np.zeros(1))" if task < 3 else "rng = rng.spawn(1)[0]"
        answer.source = answer.source.replace("):\n", f"):\n    {extra}\n", 1)
    return notebook


def errors(notebook, label):
    return [o.evalue for o in cell(notebook, label).outputs if o.output_type == "error"]


@pytest.mark.parametrize("name", NAMES)
def test_marks(name, tmp_path, course, read_sheet):
    students = {
        "model": solved(name, experiment=True),
        "unusual": unusual(name),
        "untouched": load("release", name),
        "mistakes": edited(name, MISTAKES[name[:2]]),
        "constants": returning(name, CONSTANTS[name[:2]]),
        "bare": returning(name, BARE_CALLS[name[:2]]),
        "late": returning(name, ["1 / 0"]),
        "later": returning(name, ["1 / 0", "1 / 0"]),
    }
    for student, notebook in students.items():
        hand_in(notebook, tmp_path / "in" / student, name)
    course("grade", tmp_path / "in", "--out", tmp_path / "out")

    grades = read_sheet(tmp_path / "out" / "grades.csv")
    marks = {student: float(row["automatic"]) for student, row in grades.items()}
    assert marks.pop("mistakes") < 15
    expected = {"model": 15, "unusual": 15, "untouched": 0, "constants": 0, "bare": 0}
    assert marks == expected | {"late": 10, "later": 5}
    assert not any(row["problems"] for row in grades.values())

    def graded(student):
        (path,) = tmp_path.glob(f"out/nbgrader/autograded/s-{student}-*/{name}/*.ipynb")
        return nbformat.read(path, 4)

    assert not errors(graded("model"), "experiment")
    for task in (1, 2, 3):
        assert any(errors(graded("mistakes"), f"task{task}-check-{part}") for part in "ab")
        # The constant got past the visible part, and was caught by the hidden one.
        (message,) = errors(graded("constants"), f"task{task}-check-a")
        visible = cell(students["untouched"], f"task{task}-check-a").source
        assert not any(hint in message for hint in re.findall(r', "(.+)"\)?$', visible, re.M))
    page = (tmp_path / "out" / "feedback" / "mistakes" / f"{name}.html").read_text()
    assert "_model" not in page and "HIDDEN TESTS" not in page


def test_the_student_copies_are_in_step_with_the_sources(tmp_path, course):
    shutil.copytree(COURSE / "source", tmp_path / "source")
    course("release", "--course", tmp_path)
    assert len(NAMES) == 6
    for name in NAMES:
        path = f"release/{name}/{name}.ipynb"
        text = (COURSE / path).read_text()
        assert text == (tmp_path / path).read_text(), "Run: course.py release"
        assert not re.search("SOLUTION|HIDDEN|_model|widget|import nbgrader", text)
