"""Find each student's notebooks, and put their answers into an intact copy of the assignment."""

import hashlib
import json
import re
import unicodedata
from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell


@dataclass
class Cell:
    id: str
    kind: str
    source: str


@dataclass
class Submission:
    cells: list[Cell] | None  # None if there is nothing to grade
    problems: list[str]
    handed_in: bool


def student_id(name: str) -> str:
    """Return a name that is safe in paths, patterns and spreadsheets, and always the same."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    digest = hashlib.sha256(name.encode()).hexdigest()[:8]
    return "-".join(["s", *re.findall("[a-z]+", letters.lower())[:3], digest])


def find_students(folder: Path) -> dict[str, list[Path]]:
    """Return each student's files. A loose notebook counts as a student of that name."""
    students: dict[str, list[Path]] = defaultdict(list)
    for entry in sorted(folder.iterdir()):
        if _hidden(entry.name) or not (entry.is_dir() or entry.suffix.lower() == ".ipynb"):
            continue
        name = entry.name if entry.is_dir() else entry.stem
        name = unicodedata.normalize("NFC", name.encode(errors="replace").decode())
        files = sorted(entry.rglob("*")) if entry.is_dir() else [entry]
        students[name] += [
            path
            for path in files
            if path.is_file() and not any(map(_hidden, path.relative_to(folder).parts))
        ]
    return students


def _hidden(name: str) -> bool:
    return name.startswith((".", "__MACOSX"))


def read_cells(path: Path) -> list[Cell] | None:
    """Return a notebook's cells, or None if it is none. Its outputs and metadata are ignored."""
    try:
        cells = []
        for cell in json.loads(path.read_bytes())["cells"]:
            label = cell.get("metadata", {}).get("nbgrader", {}).get("grade_id") or cell.get("id")
            source = "".join(cell["source"]).encode(errors="replace").decode()
            cells.append(Cell(str(label), cell["cell_type"], source))
        return cells
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def sort_files(files: list[Path], blanks: dict[str, NotebookNode]) -> dict[str, Submission]:
    """Decide which file answers which assignment: by the cells it holds, whatever its name."""
    read = {path: read_cells(path) for path in files}
    owner = {cell.id: name for name, blank in blanks.items() for cell in blank.cells}
    holds = {}
    for path, cells in read.items():
        votes = [owner[cell.id] for cell in cells or [] if cell.id in owner]
        holds[path] = max(sorted(set(votes)), key=votes.count, default=None)

    found = {}
    for name in blanks:
        mine = sorted((p for p in files if holds[p] == name), key=lambda p: p.stem != name)
        strays = [p for p in files if holds[p] is None]
        broken = [p for p in strays if p.stem == name]
        problems = [f"{p.name} is corrupt, or is not this assignment." for p in broken]
        if mine:
            if mine[0].name != f"{name}.ipynb":
                problems.append(f"The notebook was renamed: graded {mine[0].name}.")
            problems += [f"Another copy, {p.name}, was not graded." for p in mine[1:]]
        elif not broken:
            others = ", ".join(p.name for p in strays if p.stem not in blanks)
            problems.append("The notebook is missing." + (others and f" Not usable: {others}."))
        found[name] = Submission(read[mine[0]] if mine else None, problems, bool(mine or broken))
    return found


def repair(cells: list[Cell], blank: NotebookNode) -> tuple[NotebookNode, list[str]]:
    """Return the blank assignment with the student's answers and added cells, and the damage."""
    versions, added = defaultdict(list), defaultdict(list)
    originals, previous = {cell.id: cell for cell in blank.cells}, blank.cells[0].id
    for cell in cells:
        if cell.id in originals:
            versions[cell.id].append(cell)
            previous = cell.id
        else:
            added[previous].append(cell)

    notebook, problems = deepcopy(blank), []
    notebook.cells = []
    for label, original in deepcopy(originals).items():
        copies, before, after = versions[label], [], added[label]
        changed = [cell for cell in copies if cell.source.strip() != original.source.strip()]
        if len(copies) != 1:
            problems.append(f"Cell {label} was {'copied' if copies else 'deleted'}.")
        if not original.metadata.nbgrader.solution:
            # Students make new cells by copying old ones, so an edited copy is their own work.
            after = changed[len(changed) == len(copies) :] + after
        elif original.cell_type == "markdown" and changed:
            original.source = "\n\n".join(cell.source for cell in changed)
        elif changed:
            before, original.source = changed[:-1], changed[-1].source
        elif original.cell_type == "code" and not copies:
            original.source = "# Deleted."  # the stub would replace an answer in an added cell
        notebook.cells += [*map(_plain, before), original, *map(_plain, after)]
    for number, cell in enumerate(notebook.cells):
        if cell.id not in originals:
            cell.id = f"added-{number}"
    return notebook, problems


def _plain(cell: Cell) -> NotebookNode:
    return (new_code_cell if cell.kind == "code" else new_markdown_cell)(cell.source)
