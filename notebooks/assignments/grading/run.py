"""Grade a class: run each submission, add the written marks, and write grades and feedback."""

import hashlib
import json
import shutil
from copy import deepcopy
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader.api import Gradebook

from . import CourseError, converters, sheets
from .converters import notebook_path
from .submissions import Submission, find_students, repair, sort_files, student_id

COLUMNS = [
    "student",
    "assignment",
    "automatic",
    "written",
    "total",
    "out_of",
    "to_mark",
    "problems",
]


def grade(course: Path, folder: Path, out: Path, wanted: list[str], timeout: int) -> None:
    if timeout < 1:
        raise CourseError("--timeout must be at least 1 second.")
    if not folder.is_dir() or not (students := find_students(folder)):
        raise CourseError(
            f"{folder} must be a folder with one folder of notebooks for each student."
        )
    if out.resolve().is_relative_to(folder.resolve()):
        raise CourseError(f"--out must lie outside {folder}, or it would be taken for a student.")
    names = converters.assignment_names(course)
    if unknown := set(wanted) - {form for name in names for form in _forms(name)}:
        raise CourseError(f"No assignment is called {min(unknown)}. There are: {', '.join(names)}.")
    sheets.Marks(out / "marks.csv")  # report a mistake in it now, and not after all the running

    work = out.resolve() / "nbgrader"
    for name in names:
        shutil.copytree(course / "source" / name, work / "source" / name, dirs_exist_ok=True)
    blanks = {
        name: nbformat.read(converters.release(work, name, database=True), 4) for name in names
    }
    handed = {student: sort_files(files, blanks) for student, files in students.items()}
    if wanted:
        names = [name for name in names if _forms(name) & set(wanted)]
    else:
        names = [name for name in names if any(h[name].handed_in for h in handed.values())]
    if not names:
        raise CourseError(f"No notebook in {folder} is one of the assignments.")

    for student, submissions in handed.items():
        for name in names:
            problems = _run(work, student, name, submissions[name], blanks[name], timeout)
            print(f"{student}, {name}: {' '.join(problems) or 'graded'}", flush=True)
    _publish(work, out)


def _forms(name: str) -> set[str]:
    return {name, name.split("-")[0]}


def _run(
    work: Path, student: str, name: str, submission: Submission, blank: NotebookNode, timeout: int
) -> list[str]:
    """Autograde one submission, unless nothing has changed since the last time."""
    notebook, damage = (blank, []) if submission.cells is None else repair(submission.cells, blank)
    problems, key = submission.problems + damage, student_id(student)
    source = notebook_path(work / "source", name).read_text(encoding="utf-8")
    fingerprint = hashlib.sha256(json.dumps([notebook, source, timeout, problems]).encode())
    record = work / "records" / key / f"{name}.json"
    if record.exists():
        last = json.loads(record.read_text())
        # A folder of late submissions must not turn everyone else's marks into "missing".
        if last["fingerprint"] == fingerprint.hexdigest() or not submission.handed_in:
            return last["problems"]
        record.unlink()

    def execute(notebook: NotebookNode) -> Path:
        path = notebook_path(work / "submitted" / key, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, path)
        return converters.autograde(work, name, key, timeout)

    try:
        graded = execute(notebook)
    except CourseError as error:
        problems.append(f"The notebook could not be run, so its code has no marks ({error}).")
        notebook = deepcopy(notebook)
        for cell in notebook.cells:  # the written answer can still be marked
            if cell.cell_type == "code" and not cell.metadata.get("nbgrader", {}).get("locked"):
                cell.source = "# Not run."
        graded = execute(notebook)
    result = nbformat.read(graded, 4)
    for cell in result.cells:
        if any(output.get("ename") == "CellTimeoutError" for output in cell.get("outputs", [])):
            problems.append(f"Cell {cell.id} was stopped after {timeout} s: an endless loop?")
    if problems:
        listing = "\n\n".join(f"    {problem}" for problem in problems)
        result.cells.insert(0, nbformat.v4.new_markdown_cell(f"**Problems found**\n\n{listing}"))
        nbformat.write(result, graded)
    record.parent.mkdir(parents=True, exist_ok=True)
    entry = {"student": student, "fingerprint": fingerprint.hexdigest(), "problems": problems}
    record.write_text(json.dumps(entry))
    return problems


def _publish(work: Path, out: Path) -> None:
    """Write the sheets and feedback for everything graded so far, in this run or earlier."""
    marks, grades, pages = sheets.Marks(out / "marks.csv"), [], []
    records = {path: json.loads(path.read_text()) for path in work.glob("records/*/*.json")}
    with Gradebook(f"sqlite:///{work / 'gradebook.db'}") as book:
        for path in sorted(records, key=lambda path: (records[path]["student"], path.stem)):
            key, name, record = path.parent.name, path.stem, records[path]
            student, problems = record["student"], record["problems"]
            cells = nbformat.read(notebook_path(work / "autograded" / key, name), 4).cells
            written, to_mark = 0.0, 0
            for cell in cells:
                role = cell.metadata.get("nbgrader", {})
                if not (role.get("grade") and role.get("solution")):
                    continue
                row = marks.row(key, name, role["grade_id"])
                mark, answer = sheets.mark_of(row), sheets.as_text(cell.source[:30_000])
                if mark is None or not row["answer"].strip():
                    row["answer"] = answer
                elif row["answer"].lstrip("'").split() != answer.lstrip("'").split():
                    problems.append(f"Answer {role['grade_id']} changed after it was marked.")
                row["student"], row["out_of"] = sheets.as_text(student), f"{role['points']:g}"
                stored = book.find_grade(role["grade_id"], name, name, key)
                note = book.find_comment(role["grade_id"], name, name, key)
                if mark is not None:
                    stored.manual_score, stored.needs_manual_grade = mark, False
                note.manual_comment = row["comment"] or note.manual_comment
                book.db.commit()
                written += stored.score
                to_mark += stored.manual_score is None and stored.auto_score is None
            whole = book.find_submission(name, key)
            numbers = whole.score - written, written, whole.score, whole.max_score, to_mark
            values = student, name, *(f"{n:g}" for n in numbers), " ".join(problems)
            grades.append(dict(zip(COLUMNS, map(sheets.as_text, values), strict=True)))
            pages.append((student, name, key))
    marks.save()
    sheets.write(out / "grades.csv", COLUMNS, grades)
    for student, name, key in pages:
        (out / "feedback" / student).mkdir(parents=True, exist_ok=True)
        shutil.copy(converters.feedback(work, name, key), out / "feedback" / student)
    waiting = sum(int(row["to_mark"]) for row in grades)
    print(f"Wrote {out / 'grades.csv'} and {out / 'feedback'}.")
    print(f"{waiting} written answers await a mark in {out / 'marks.csv'}.")
