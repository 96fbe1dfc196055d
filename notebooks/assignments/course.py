"""Release the assignments to students, and grade what they hand in."""

import argparse
import os
import sys
import sysconfig
from pathlib import Path

HERE = Path(__file__).resolve().parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    release = commands.add_parser("release", help="write the student copies")
    grade = commands.add_parser(
        "grade", help="grade submissions (this runs their code: use a throwaway account)"
    )
    for command in (release, grade):
        command.add_argument(
            "--course", type=Path, default=HERE, help="the folder that holds source/ and release/"
        )
    grade.add_argument("submissions", type=Path, help="a folder with one folder for each student")
    grade.add_argument("--out", type=Path, default=Path("grades"), help="default: grades")
    grade.add_argument(
        "--assignment",
        action="append",
        default=[],
        help="one to grade, such as a2; may be repeated (default: all that anyone handed in)",
    )
    grade.add_argument("--timeout", type=int, default=60, help="seconds for a cell (default: 60)")
    args = parser.parse_args()

    # nbgrader calls the `alembic` command, which is not on the PATH of an unactivated environment.
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    try:
        from grading import CourseError, converters, run
    except ModuleNotFoundError as error:
        sys.exit(f'Grading needs {error.name}. In the repository, run: pip install ".[instructor]"')
    try:
        if args.command == "release":
            for name in converters.assignment_names(args.course):
                print(converters.release(args.course.resolve(), name, database=False))
        else:
            run.grade(args.course, args.submissions, args.out, args.assignment, args.timeout)
    except (CourseError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
