"""Find the table among the rows of a file: its header, its samples, and the text around it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ._read_numbers import ANSWERS, GAPS, PLAIN, is_number, listed, parse
from ._read_text import Rows, check_cells

BLANK, GAP, WORD, NUMBER = range(4)
_FAILED = re.compile(r"[<>≤≥]=? ?-?[\d.,]+|#[A-Z/0]+[!?]|[+-]?[iI]nf(inity)?")
ID = re.compile(r"(?i:(.*[\W_])?id|id[\W_].*|index|idx|row|#|unnamed: 0|rownames)|.*[a-z]I[Dd]")


class Layout(NamedTuple):
    """A table of text: names (blank where the file has none), and a row of cells per sample."""

    names: list[str]
    cells: np.ndarray
    lines: np.ndarray
    numeric: np.ndarray


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _kinds(cells: Iterable[str]) -> list[int]:
    """What each cell of a column is. 3 kg is a number only among other kilograms."""
    kinds, units = [], {}
    for i, cell in enumerate(cells):
        if PLAIN.fullmatch(cell):
            kinds.append(NUMBER)
        elif cell.lower() in GAPS:
            kinds.append(GAP if cell else BLANK)
        elif is_number(cell) or cell.lower() in ANSWERS or _FAILED.fullmatch(cell):
            kinds.append(NUMBER)
        else:
            kinds.append(WORD)
            if number := parse(cell):
                units[i] = number.unit
    for unit, count in Counter(units.values()).most_common(1):
        if count > max(kinds.count(NUMBER), 1):
            for i in units:
                kinds[i] = NUMBER if units[i] == unit else WORD
    return kinds


def _is_scale(cells: np.ndarray) -> bool:
    """Whether a row counts off years, wavelengths or the like."""
    x = np.array([max(n.values.values()) for cell in cells if (n := parse(cell))])
    steps = np.diff(x)
    if not steps.size or not ((steps > 0).all() or (steps < 0).all()):
        return False
    years = ((x % 1 == 0) & (x >= 1800) & (x <= 2100)).all()
    return bool(years or len(x) > 7 or (np.allclose(steps, steps[0]) and (len(x) > 2 or x[0] == 0)))


def _find_header(
    cells: np.ndarray, kinds: np.ndarray, numeric: np.ndarray, lines: np.ndarray, notes: list[str]
) -> tuple[int, int]:
    """The first row of the header, and the first row after it."""
    words, numbers = ((kinds[:, numeric] == kind).sum(axis=1) for kind in (WORD, NUMBER))
    filled = (kinds != BLANK).sum(axis=1)
    reach = kinds.shape[1] - (kinds != BLANK)[:, ::-1].argmax(axis=1)
    width = np.median(filled[numbers > 0])
    wordy = (words > numbers) & ((filled > 1) | (width < 2) | (kinds[:, 0] == BLANK))
    wide = wordy & (2 * words >= np.median(numbers[numbers > 0])) & (2 * filled >= width)
    solid = ~wordy & (2 * numbers > np.median(numbers[numbers > 0]))
    first = int(solid.argmax())
    for i in np.flatnonzero(wide)[:50]:  # details such as "Station, 12" may look like samples
        narrow = reach[:i][solid[:i]] < reach[i]
        apart = lines[i] > lines[i - 1] + 1 and not wide[:first].any() and 2 * i < len(lines)
        if i > first and solid[i:].any() and (narrow.all() or apart):
            first = i + int(solid[i:].argmax())
    scale = _is_scale(cells[first, numeric]) and not any(
        _is_scale(row[numeric]) for row in cells[first + 1 : first + 3]
    )
    above = np.flatnonzero(wide[:first])
    if above.size and not (scale and filled[above[-1]] < filled[first] - 1):
        top = main = int(above[-1])
        stop = main + 1
        while stop < first and wordy[stop] and not numbers[stop]:  # a few units
            stop += 1
        named = cells[main, numeric]
        stop += bool(scale and stop == first and len(set(named)) < len(named))
    else:
        label = cells[first, 0]
        corner = ID.fullmatch(label) or (not label and (kinds[first:, 0] != BLANK).mean() > 0.6)
        if first + 1 == len(lines) or not (scale or words[first] or corner):
            while first and numbers[first - 1] and not words[first - 1] and filled[first - 1] > 1:
                first -= 1
            notes.append(
                f"Found no header: took line {lines[first]} for a sample. "
                "If it names the columns, pass header_rows=1."
            )
            return first, first
        top, stop = first, first + 1
    if numbers[stop - 1] >= max(words[stop - 1], 1):
        notes.append(
            f"Took line {lines[stop - 1]} for column names, though it holds numbers. "
            f"If it is a sample, pass header_rows={stop - top - 1}."
        )
    while top and stop - top < 4 and lines[top - 1] + 1 == lines[top] and wordy[top - 1]:
        spans = reach[top - 1] >= reach[top] - 1 and reach[top - 1] > 2
        if cells[top - 1, 0][:1] == "#" or not (
            spans
            or kinds[top - 1, 0] == BLANK
            or (stop - top == 1 and wide[top - 1] and filled[top - 1] >= filled[top])
        ):
            break
        top -= 1
    if stop - top > 1:
        notes.append(
            f"Joined lines {lines[top]} to {lines[stop - 1]} into the column names, as groups or "
            "units. To say otherwise, pass skiprows and header_rows."
        )
    return top, stop


def _names(header: np.ndarray) -> list[str]:
    header = header.copy()
    main = int(np.argmax([len(set(row) - {""}) for row in header])) if len(header) else 0
    for row in header[:main]:  # the name of a group stands above its first column only
        for j in range(1, len(row)):
            row[j] = row[j] or (row[j - 1] if header[main, j] else "")
    return [tidy(" ".join(dict.fromkeys(parts))) for parts in header.T]


def _comments(rows: Rows, sep: str) -> Rows:
    """Take the comments out of `rows`. The last one before the numbers may be their header."""
    marked = [line for line, row in rows.items() if re.match(r"#(?!N/A|[A-Z/0]+[!?]|\d+$)", row[0])]
    numbers = [line for line in marked if any(map(is_number, rows[line][1:]))]
    tags = {line for line in numbers if rows[line][0][1:2].strip()}  # such as colours, as names
    keep = tags if 2 * len(tags) >= len(rows) - 1 else set()
    keep |= {line for line in marked if rows[line][0] == "#" and sep != " " and any(rows[line][1:])}
    comments = {line: rows.pop(line) for line in marked if line not in keep}
    first = next(iter(rows), 0)
    if first - 1 in comments and any(map(is_number, rows[first])):
        row = [comments[first - 1][0].lstrip("# "), *comments[first - 1][1:]]
        row = row[1:] if sep == " " and not row[0] else row
        if len(row) == len(rows[first]) and all(row) and not any(map(is_number, row)):
            del comments[first - 1]
            rows[first - 1] = row
    return comments


def find_table(
    rows: Rows,
    sep: str,
    header_rows: int | None,
    guess_top: bool,
    guess_end: bool,
    notes: list[str],
) -> Layout:
    """Lay the rows out as a table. `sep` is 'xlsx' for a workbook, whose rows cannot be ragged."""

    def set_aside(which: np.ndarray, why: str) -> None:
        if (which := which & keep).any():
            text = tidy(" ".join(cells[which.argmax()]))
            notes.append(f"Set aside line {listed(lines[which].tolist())} ({text[:40]!r}): {why}")
            keep[which] = False

    if sep != "xlsx" and (guess_top or guess_end) and (comments := _comments(rows, sep)):
        notes.append(
            f"Set aside line {listed(comments)} as comment, for the # at the start. "
            "To keep such lines, pass both skiprows and skipfooter."
        )
    lines = np.array(sorted(rows), dtype=int)
    lengths = np.array([len(rows[line]) for line in lines], dtype=int)
    check_cells(len(lines) * (width := lengths.max(initial=0)))
    cells = np.full((len(lines), width), "", dtype=object)
    for i, line in enumerate(lines):
        cells[i, : lengths[i]] = rows[line]
    margin = int((cells != "").any(axis=0).argmax()) if sep == "xlsx" and width else 0
    cells = cells[:, margin:]
    kinds = np.array([_kinds(column) for column in cells.T], dtype=np.int8).T.reshape(cells.shape)
    counts = (kinds == NUMBER).sum(axis=1)
    if not counts[header_rows or 0 :].any():
        found = f"its last line reads as {listed(rows[lines[-1]])}" if rows else "it is empty"
        raise ValueError(
            f"The table has no numbers: {found}. Check the file, and sep if it is text."
        )
    typical = kinds[2 * counts > np.median(np.repeat(counts, counts))]
    numeric = (typical == NUMBER).sum(axis=0) >= np.maximum((typical == WORD).sum(axis=0), 1)
    if not numeric.any():
        raise ValueError("No column of the table is mostly numbers. Check the file, and sep.")

    if header_rows is None:
        top, stop = _find_header(cells, kinds, numeric, lines, notes)
    else:
        top = _find_header(cells, kinds, numeric, lines, [])[0] if guess_top else 0
    if not guess_top:
        top, stop = 0, (stop if header_rows is None else 0)
    stop = stop if header_rows is None else top + header_rows
    position, keep = np.arange(len(lines)), np.ones(len(lines), dtype=bool)
    set_aside(position < top, "above the table. To say where it starts, pass skiprows.")
    keep[:stop] = False
    names = _names(cells[top:stop])

    words, numbers = ((kinds[:, numeric] == kind).sum(axis=1) for kind in (WORD, NUMBER))
    if guess_end:
        again = (cells == cells[stop - 1]).all(axis=1) & (stop > top)
        set_aside(again, "the header again. To keep it, pass skipfooter=0.")
        apart = np.diff(lines, prepend=0) > 1
        apart[1:] |= (counts == 0)[:-1] & keep[:-1] & apart[:-1]  # under a title of its own
        second = keep & apart & (words > numbers) & (words > 1) & (position > stop)
        if second.any() and numbers[second.argmax() :].any():
            set_aside(position >= second.argmax(), "a second table. To read it, pass skiprows.")
        # A sample with nothing but gaps stays, if its name is like those of the others.
        empty = keep & (numbers == 0)
        if empty.any():
            shapes = {re.sub(r"\d+", "0", cell) for cell in cells[keep & ~empty, 0]}
            alike = np.array([re.sub(r"\d+", "0", cell) in shapes for cell in cells[:, 0]])
            sample = (alike & ~numeric[0]) | ((words == 0) & (kinds == GAP).any(axis=1))
            sample |= (words > 0) & (position < np.flatnonzero(numbers)[-1]) & (cells.shape[1] == 1)
            set_aside(empty & ~sample, "no numbers. To keep such lines, pass skipfooter=0.")

    if sep != "xlsx" and keep.any():
        reach = width - (kinds != BLANK)[:, ::-1].argmax(axis=1)
        usual = (
            Counter(lengths[keep & (numbers > 0)]).most_common(1)[0][0]
            if numbers[keep].any()
            else 0
        )
        named = int(lengths[top:stop].max(initial=0)) or usual
        column = cells[keep, 0]
        if (
            (reach[keep] > named).mean() > 0.9
            and usual == named + 1
            and len(set(column)) == len(column)
            and (not numeric[0] or all(map(str.isdigit, column)))
        ):  # R writes no name above the row names
            names, named = ["", *names[:-1]], usual
            if sep != " ":
                notes.append(
                    "The header is one name short: took the first column for row names. "
                    "If the last name is the missing one, add it to the file."
                )
        # A note in an extra field is harmless. Anything else has pushed the values aside.
        pushed = (kinds[:, named:] == NUMBER).any(axis=1)
        if 2 * pushed[keep].sum() > keep.sum():
            raise ValueError(
                f"The header has {named} fields, but line {lines[keep & pushed][0]} and most "
                "others have more. Check sep, skiprows and header_rows, and put quotation marks "
                "around names or numbers that hold the separator."
            )
        set_aside(pushed, f"more than {named} fields. Mend the file, or check sep.")
        needed = np.flatnonzero(numeric[:named]).max(initial=0) + 1
        if (short := keep & (lengths < needed)).any():
            notes.append(
                f"Line {listed(lines[short].tolist())} has fewer than {named} fields: took the "
                "last ones for gaps. If others are missing, mend the file."
            )
    if not keep.any():
        raise ValueError("No sample is left below the header. Check skiprows and header_rows.")
    body = kinds[keep]
    numeric = (body == NUMBER).sum(axis=0) >= np.maximum((body == WORD).sum(axis=0), 1)
    return Layout(names, cells[keep], lines[keep], numeric)
