"""Take in a download: give each submission to its student's record, and put it up for running."""

import hashlib
import json
import shutil
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from .converters import notebook_path
from .layouts import Origin
from .notebooks import SET_UP, cells_of
from .records import Record, Records
from .repair import repair
from .submissions import BLANK, MISSING, Bundle, Submission, attempt


@dataclass
class Intake:
    work: Path
    records: Records
    blanks: dict[str, NotebookNode]  # of the assignments that are being graded
    timeout: int
    due: datetime | None
    participants: dict[str, tuple[str, str, bool]]  # from Moodle's worksheet

    def __post_init__(self) -> None:
        self.sources = {}
        for name in self.blanks:
            cells = nbformat.read(notebook_path(self.work / "source", name), 4).cells
            self.sources[name] = json.dumps([cell for cell in cells if cell.id != SET_UP])

    def take(self, bundles: list[Bundle]) -> list[list[str]]:
        """Return a row for each file: its path, student, status, detail and time."""
        rows = []
        chosen = [bundle.choose(list(self.blanks)) for bundle in bundles]
        handed = [{name for name, s in found.items() if s.standing != MISSING} for found in chosen]
        for bundle, mine in zip(bundles, handed, strict=True):
            mine |= {
                work.assignment for work in bundle.works.values() if work.answers and not work.model
            }
        # Downloads for two Moodle assignments show one student under two numbers.
        names = Counter(
            (bundle.origin.name, name)
            for bundle, mine in zip(bundles, handed, strict=True)
            for name in mine or self.blanks
        )
        for bundle, found, mine in zip(bundles, chosen, handed, strict=True):
            origin = bundle.origin
            email, _, namesake = self._participant(origin)
            namesake |= any(names[origin.name, name] > 1 for name in self.blanks)
            student, doubt = self.records.identify(origin, mine, email, namesake)
            for name, submission in found.items():
                if (
                    origin.system == "Moodle"
                    and mine
                    and name not in mine
                    and student != origin.name
                ):
                    continue  # it may well be there, under another number
                record = self.records.find(student, name) or self.records.add(student, name)
                if self._is_outdone(submission, record):
                    if submission.file:
                        bundle.fates[submission.file] = (
                            "superseded",
                            "by work in an earlier download",
                        )
                else:
                    self._stage(submission, record, doubt)
                self.records.save(record)
            for file, fate in bundle.fates.items():
                time = bundle.origins[file].time if file in bundle.origins else ""
                rows.append([str(file.path), student, *fate, time])
        return rows

    def _participant(self, origin: Origin) -> tuple[str, str, bool]:
        return self.participants.get(
            origin.id if origin.system == "Moodle" else "", ("", "", False)
        )

    def _is_outdone(self, new: Submission, record: Record) -> bool:
        """A batch of late work, or an old download, must not undo what has been graded."""
        if not record.system or record.standing == MISSING:
            return False
        when, before = attempt(new.origin), (record.time, record.upload)
        older = record.system == new.origin.system and any(when) and when < before
        if MISSING < new.standing < record.standing and not older:
            note = f"Earlier work was kept, although more came in: {' '.join(new.problems)}"
            record.notes = [n for n in record.notes if not n.startswith(note[:20])] + [note]
        return new.standing < record.standing or older and new.standing == record.standing

    def _stage(self, submission: Submission, record: Record, doubt: str) -> None:
        origin, name, blank = submission.origin, record.assignment, self.blanks[record.assignment]
        notebook, damage = repair(
            submission.work.cells if submission.work else cells_of(blank), blank
        )
        email, late, _ = self._participant(origin)
        repeated = (record.id, record.time, record.upload) == (origin.id, *attempt(origin))
        if repeated and not doubt:
            doubt = next((note for note in record.notes if note.startswith("Moodle's")), "")
        if submission.standing >= BLANK and (origin.late or late):
            record.late = f"Handed in {late or 'late'}."
        elif self.due and origin.time:
            overdue = submission.standing != MISSING and origin.time > str(self.due)
            record.late = f"Handed in late, at {origin.time[:16]}." if overdue else ""
        elif not repeated or origin.system == "Canvas" or origin.id in self.participants:
            record.late = ""
        record.system, record.id, record.name = origin.system, origin.id, origin.name
        record.time, record.upload = attempt(origin)
        record.email, record.standing = email or record.email, submission.standing
        record.notes = [*filter(None, [doubt, origin.doubt]), *submission.problems, *damage]

        helpers = {place: file.read() for place, file in submission.helpers.items()}
        sums = {place: hashlib.sha256(data).hexdigest() for place, data in helpers.items()}
        content = json.dumps([notebook, sums, self.sources[name], self.timeout])
        fingerprint = hashlib.sha256(content.encode()).hexdigest()
        graded = notebook_path(self.work / "autograded" / record.key, name)
        if fingerprint == record.fingerprint and graded.exists():
            return
        path = notebook_path(self.work / "submitted" / record.key, name)
        shutil.rmtree(path.parent, ignore_errors=True)
        path.parent.mkdir(parents=True)
        for place, data in helpers.items():
            try:
                (path.parent / place).parent.mkdir(parents=True, exist_ok=True)
                (path.parent / place).write_bytes(data)
            except (OSError, ValueError) as error:
                record.notes.append(f"{place} could not be used ({type(error).__name__}).")
        nbformat.write(notebook, path)
        record.fingerprint, record.pending, record.problems = fingerprint, True, []
