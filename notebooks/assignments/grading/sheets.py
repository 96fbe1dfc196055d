"""The CSV files: grades.csv, which is only written, and marks.csv, which the lecturer fills in."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from . import CourseError

Row = dict[str, str]
MARK_COLUMNS = ["student", "assignment", "question", "answer", "out_of", "mark", "comment", "id"]


def as_text(value: str) -> str:
    """Keep a spreadsheet from running a student's words as a formula."""
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value


def write(path: Path, columns: list[str], rows: Iterable[Row]) -> None:
    """Replace the file in one step, so that an interruption cannot leave half of it."""
    draft = path.with_suffix(".tmp")
    with draft.open("w", newline="", encoding="utf-8-sig") as file:  # the BOM is for Excel
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(rows)
    draft.replace(path)


class Marks:
    """The marks for written answers. Rows and columns are added to, and never dropped."""

    def __init__(self, path: Path) -> None:
        self.path, self.columns = path, list(MARK_COLUMNS)
        self.rows: dict[tuple[str, str, str], Row] = {}
        if path.exists():
            self._read()

    def _read(self) -> None:
        data = self.path.read_bytes()
        try:
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError as error:
            raise CourseError(f"{self.path} is not in UTF-8. Save it as 'CSV UTF-8'.") from error
        delimiter = max(",;\t", key=text.partition("\n")[0].count)
        reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter, restval="")
        self.columns = reader.fieldnames = [
            name.strip().lower() if name.strip().lower() in MARK_COLUMNS else name
            for name in reader.fieldnames or []
        ]
        if lost := [name for name in MARK_COLUMNS if name not in self.columns]:
            raise CourseError(f"The first row of {self.path} lacks the columns {', '.join(lost)}.")
        for number, row in enumerate(reader, start=2):
            where = f"{self.path}, row {number}"
            if any(row.pop(None, [])):
                raise CourseError(f"{where} has more cells than the header. Quote any commas.")
            if not any(value.strip() for value in row.values()):
                continue
            key = row["id"].strip(), row["assignment"].strip(), row["question"].strip()
            if key in self.rows:
                raise CourseError(f"{where} repeats an earlier row for {row['student']}.")
            try:
                mark = mark_of(row)
                if mark is not None and not 0 <= mark <= float(row["out_of"].replace(",", ".")):
                    raise ValueError
            except ValueError:
                raise CourseError(
                    f"{where}: the mark {row['mark']!r} is not a number from 0 to {row['out_of']}."
                ) from None
            self.rows[key] = row

    def row(self, student: str, assignment: str, question: str) -> Row:
        new = {"id": student, "assignment": assignment, "question": question}
        return self.rows.setdefault(
            (student, assignment, question), dict.fromkeys(self.columns, "") | new
        )

    def save(self) -> None:
        write(self.path, self.columns, self.rows.values())


def mark_of(row: Row) -> float | None:
    return float(row["mark"].replace(",", ".")) if row["mark"].strip() else None
