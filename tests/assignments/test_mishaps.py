"""What goes wrong in a real class is reported for that student, and the rest are graded."""

import csv
from copy import deepcopy

import pytest
from nbformat.v4 import new_code_cell
from students import cell, hand_in, solved

NAME = "a4-convergence"


@pytest.mark.xdist_group("one class")
class TestMishaps:
    @pytest.fixture(scope="class")
    @classmethod
    def root(cls, tmp_path_factory, course):
        root = tmp_path_factory.mktemp("class")
        names = ["Zoë  O'Neil [2]", "=1+1", "deleted", "copied", "loop", "crash", "tampered"]
        work = {student: solved(NAME) for student in [*names, "stripped"]}

        moved = work["deleted"]
        moved.cells.insert(3, new_code_cell(cell(moved, "task1").source))
        for label in ("task1", "task2-check-a"):
            moved.cells.remove(cell(moved, label))
        for label in ("task1", "task1-check-a"):
            copy = deepcopy(cell(work["copied"], label))
            copy.id = f"copy-of-{label}-0"
            work["copied"].cells.append(copy)
        cell(work["loop"], "task1").source = "def period(history, tol):\n    while True: pass"
        cell(work["crash"], "task1").source = "import os; os._exit(1)"
        cell(work["tampered"], "task1").source = "def period(history, tol):\n    return 2"
        cell(work["tampered"], "task1-check-a").source = "pass"
        cell(work["tampered"], "task2-check-a").metadata.nbgrader.points = 100
        for stripped in work["stripped"].cells:
            stripped.metadata = {}
        for student, notebook in work.items():
            hand_in(notebook, root / "in" / student, NAME)
        hand_in(solved(NAME), root / "in" / "renamed" / "homework", "final (1)")
        (root / "in" / "missing").mkdir()
        (root / "in" / "corrupt").mkdir()
        (root / "in" / "corrupt" / f"{NAME}.ipynb").write_text('{"cells": [{"cell_ty')
        course("grade", root / "in", "--out", root / "out", "--timeout", 8)
        return root

    @pytest.mark.parametrize(
        "student, marks, report",
        [
            ("Zoë  O'Neil [2]", 15, ""),
            ("'=1+1", 15, ""),
            ("stripped", 15, ""),
            ("tampered", 10, ""),
            ("deleted", 15, "a4-task2-check-a was deleted"),
            ("copied", 15, "a4-task1 was copied"),
            ("renamed", 15, "renamed: graded final (1).ipynb"),
            ("loop", 10, "endless loop"),
            ("crash", 0, "could not be run"),
            ("missing", 0, "missing"),
            ("corrupt", 0, "corrupt"),
        ],
    )
    def test_report(self, root, read_sheet, student, marks, report):
        row = read_sheet(root / "out" / "grades.csv")[student]
        assert (float(row["automatic"]), row["out_of"]) == (marks, "20")
        assert report in row["problems"] and bool(report) == bool(row["problems"])
        assert report in (root / "out/feedback" / student.lstrip("'") / f"{NAME}.html").read_text()


def test_written_marks_survive_regrading(tmp_path, course, read_sheet):
    notebook, sheet = solved(NAME), tmp_path / "out" / "marks.csv"

    def grade(**options):
        hand_in(notebook, tmp_path / "in" / "Zoë", NAME)
        return course("grade", tmp_path / "in", "--out", tmp_path / "out", **options)

    def mark(value):  # as a spreadsheet saves it where the comma is the decimal sign
        with sheet.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=";").writerows([row, (row | {"mark": value}).values()])

    grade()
    assert read_sheet(tmp_path / "out" / "grades.csv")["Zoë"]["to_mark"] == "1"
    row = read_sheet(sheet)["Zoë"] | {"comment": "Well argued.", "second marker": "agrees"}
    mark("7")
    before = sheet.read_bytes()
    assert "row 2: the mark '7'" in grade(check=False).stderr
    assert sheet.read_bytes() == before

    mark("3,5")
    grade()
    cell(notebook, "task1").source = ""
    cell(notebook, "explain").source += " One more thought."
    grade()
    result = read_sheet(tmp_path / "out" / "grades.csv")["Zoë"]
    assert [
        result[c] for c in ("automatic", "written", "total", "to_mark")
    ] == "10 3.5 13.5 0".split()
    assert "changed after it was marked" in result["problems"]
    assert read_sheet(sheet)["Zoë"]["second marker"] == "agrees"
    assert "Well argued." in (tmp_path / "out/feedback/Zoë" / f"{NAME}.html").read_text()

    (tmp_path / "late" / "Zoë").mkdir(parents=True)
    hand_in(solved(NAME), tmp_path / "late" / "latecomer", NAME)
    course("grade", tmp_path / "late", "--out", tmp_path / "out")
    grades = read_sheet(tmp_path / "out" / "grades.csv")
    assert grades["Zoë"] == result and grades["latecomer"]["automatic"] == "15"


def test_wrong_arguments_are_explained(tmp_path, course):
    assert "must be a folder" in course("grade", tmp_path / "none", check=False).stderr
    (tmp_path / "in" / "student").mkdir(parents=True)
    wrong = course("grade", tmp_path / "in", "--assignment", "a1", check=False)
    assert "No assignment is called a1" in wrong.stderr
