"""nbgrader's three steps, each for one assignment: release, autograde, feedback."""

import logging
import re
import warnings
from pathlib import Path
from typing import Any

from nbconvert.preprocessors import CSSHTMLHeaderPreprocessor, Preprocessor
from nbformat import NotebookNode
from nbgrader.converters import Autograde, GenerateAssignment, GenerateFeedback, NbGraderException
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import ClearHiddenTests, GetGrades
from traitlets.config import Config

from . import CourseError


def assignment_names(course: Path) -> list[str]:
    names = sorted(p.stem for p in course.glob("source/*/*.ipynb") if p.stem == p.parent.name)
    if not names:
        raise CourseError(f"There is no source/<name>/<name>.ipynb in {course}.")
    return names


def notebook_path(folder: Path, name: str) -> Path:
    return folder / name / f"{name}.ipynb"


def release(course: Path, name: str, *, database: bool) -> Path:
    """Write the student copy. With `database`, also register its cells in the gradebook."""
    config = Config()
    config.GenerateAssignment.no_database = not database
    config.SaveCells.enabled = database
    config.ClearSolutions.code_stub = {
        "python": '# Your code goes here, in place of the next line.\nraise NotImplementedError("Not answered yet.")'  # noqa: E501
    }
    _convert(GenerateAssignment, course, name, "*", config)
    return notebook_path(course / "release", name)


def autograde(course: Path, name: str, student: str, timeout: int) -> Path:
    config = Config()
    config.Execute.timeout = timeout
    config.Execute.extra_arguments = ["--log-level=ERROR"]
    # nbgrader fails a check that writes to stderr, but a warning is not a wrong answer.
    config.IgnorePattern.enabled, config.IgnorePattern.pattern = True, r"[\s\S]"
    config.LimitOutput.max_lines = -1  # its cut would take a later error with it
    _convert(Autograde, course, name, student, config)
    return notebook_path(course / "autograded" / student, name)


class _ShortOutputs(Preprocessor):
    """Show a failed check's message alone: its traceback would quote the hidden tests."""

    def preprocess_cell(self, cell: NotebookNode, resources: Any, index: int) -> Any:
        outputs = cell.get("outputs", [])
        for output in outputs:
            if output.output_type == "error":
                output.traceback = [f"{output.ename}: {output.evalue}"]
            elif output.output_type == "stream":
                output.text = output.text[:5000]
        outputs[20:-1] = []
        return cell, resources


def feedback(course: Path, name: str, student: str) -> Path:
    config = Config()
    short = _ShortOutputs(enabled=True)
    steps = [GetGrades, ClearHiddenTests, short, CSSHTMLHeaderPreprocessor]
    _convert(GenerateFeedback, course, name, student, config, preprocessors=steps)
    return notebook_path(course / "feedback" / student, name).with_suffix(".html")


class _Errors(logging.Handler):
    """nbgrader logs the cause of a failure, and raises only a general message."""

    cause = ""

    def emit(self, record: logging.LogRecord) -> None:
        if causes := re.findall(r"(?m)^[\w.]*?(\w+(?:Error|Exception): .*)", record.getMessage()):
            self.cause = causes[-1]


def _convert(
    step: Any, course: Path, name: str, student: str, config: Config, **options: Any
) -> None:
    log, errors = logging.Logger("nbgrader"), _Errors()
    log.addHandler(errors)
    where = CourseDirectory(root=str(course), assignment_id=name, student_id=student)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="nbgrader")  # about its use of SQLAlchemy
            step(where, config=config, force=True, permissions=644, log=log, **options).start()
    except NbGraderException as error:
        raise CourseError(f"{name}: {errors.cause or error}") from error
