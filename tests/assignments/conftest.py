import csv
import subprocess
import sys
from pathlib import Path

import pytest

COURSE = Path(__file__).parents[2] / "notebooks" / "assignments"
sys.path[:0] = [str(Path(__file__).parent), str(COURSE)]


@pytest.fixture(scope="session")
def course():
    """Run the lecturer's command."""

    def run(*args, check=True):
        command = [sys.executable, COURSE / "course.py", *map(str, args)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert not check or done.returncode == 0, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def read_sheet():
    def read(path):
        with path.open(encoding="utf-8-sig", newline="") as file:
            return {row["student"]: row for row in csv.DictReader(file)}

    return read
