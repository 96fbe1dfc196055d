"""Each task's checks, on right, wrong and unusual answers. The cells run here, with no kernel."""

import re
import shutil
from functools import cache

import matplotlib
import pytest
from answers import BARE_CALLS, CONSTANTS, MISTAKES, VALID
from students import COURSE, NAMES, cell, load

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings("ignore")  # a warning is not a wrong answer
SOURCES = {name[:2]: load("source", name) for name in NAMES}
each_task = pytest.mark.parametrize("name, task", MISTAKES)


@cache
def given(name):
    space = {"__name__": "__main__"}
    for part in SOURCES[name].cells:
        if part.id.endswith(("imports", "tools", "given")):
            exec(part.source, space)
    return space


def model(name, task):
    return cell(SOURCES[name], f"task{task}").source


def failures(name, task, answer, checks="ab"):
    """Yield the message of each check that fails. No other task has been answered."""
    space = dict(given(name))
    exec(answer, space)
    for check in checks:
        try:
            exec(cell(SOURCES[name], f"task{task}-check-{check}").source, space)
        except Exception as error:
            yield str(error) or repr(error)


def returning(name, task, expression):
    return f"import l1csvd as lib\n{model(name, task).splitlines()[0]}\n    return {expression}"


@each_task
def test_an_unusual_right_answer_passes(name, task):
    extra = "np.log(np.zeros(1))" if task < 3 else "rng = rng.spawn(1)[0]"
    answer = model(name, task).replace("):\n", f"):\n    {extra}\n", 1)
    for old, new in VALID.get(name, [])[task - 1 : task]:
        assert old in answer
        answer = answer.replace(old, new)
    assert not list(failures(name, task, answer))


@each_task
def test_mistakes_fail_and_rounding_is_named(name, task):
    for old, new in MISTAKES[name, task]:
        assert old in model(name, task)
        # The second check is the stricter, so this order saves time.
        message = next(failures(name, task, model(name, task).replace(old, new), "ba"), None)
        assert message, f"Passed with {new!r} for {old!r}."
        assert "round" in message or "round(" not in new


@each_task
def test_answers_that_do_no_work_earn_nothing(name, task):
    assert len(list(failures(name, task, returning(name, task, BARE_CALLS[name][task - 1])))) == 2
    first, _ = failures(name, task, returning(name, task, CONSTANTS[name][task - 1]))
    # The constant got past the visible part, and was caught by the hidden one.
    visible = cell(SOURCES[name], f"task{task}-check-a").source.partition("### BEGIN")[0]
    assert not any(hint in first for hint in re.findall(r'"(.+)"', visible))


def test_the_student_copies_are_in_step_with_the_sources(tmp_path, course):
    shutil.copytree(COURSE / "source", tmp_path / "source")
    course("release", "--course", tmp_path)
    assert len(NAMES) == 6
    for name in NAMES:
        path = f"release/{name}/{name}.ipynb"
        text = (COURSE / path).read_text()
        assert text == (tmp_path / path).read_text(), "Run: course.py release"
        assert not re.search("SOLUTION|HIDDEN|_model|widget|import nbgrader", text)
