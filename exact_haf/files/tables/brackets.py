"""Parse matrices in brackets or braces: JSON, Python, NumPy, Mathematica, MATLAB and Julia."""

import re
from array import array
from dataclasses import dataclass, field

from .. import counting, limits
from ..source import HEAD_LENGTH
from .rows import Row

_COMMENT = re.compile(r"\(\*(?s:.*?)(?:\*\)|\Z)|(?:^[ \t]*(?://|```)|[#%]).*", re.MULTILINE)
_TITLE = re.compile(r"(?:\s*+[^\W\d][^\n\[\]{}(=]*+\n){1,5}(?=\s*+[\[{])")
# The text that may precede the first bracket, such as `A = `, `np.array(`, `Int64`, `{"matrix": `.
_OPENING = re.compile(
    r"\s*+(?:(?P<key>\{\s*+\"[^\"\n]*\"\s*+:)|[\w.]++\s*+(?::?=|<-))?\s*+"
    r"(?P<call>(?:\w+\.)?(?:array|asarray|[mM]atrix)\(\s*+)?(?:[A-Z]\w+(?:\{\w+\})?)?(?=[\[{])"
)
# The text that must end the file if the group of this name in `_OPENING` has matched.
_CLOSING = {
    "key": r"\s*\}",
    "call": r"\s*(?:,\s*dtype=[\w.'\"<>]+\s*)?\)",
}
_ATOM = r"(?:\([^()\[\]{}]*\)|\\\n\s*|[^\s,;\[\]{}()\"'])++"
# NumPy pads complex numbers with spaces, as in `1. +2.j`.
_PADDED_COMPLEX = r"[+-]?\d+\.\d*(?:e[+-]\d+)? +[+-]\d+\.\d* *(?:e[+-]\d+)?j"
_TOKEN = re.compile(
    rf"(?P<open>[\[{{])|(?P<close>[\]}}])|(?P<separator>;;?|[,\n])|\"(?P<quoted>[^\"\n]*)\"|'(?P<single>[^'\n]*)'"
    rf"|(?P<cell>{_PADDED_COMPLEX}|{_ATOM}(?:\s++[+-]\s++{_ATOM})?(?: I\b)?)|(?P<stray>\S)"
)
_TUPLE = re.compile(r"(?<!\w)\(([^()\[\],]*+,[^()\[\]]*+)\)")
# A title and the text around the brackets may have this many words.
_OPENING_WORDS = 1000
_LINE_CONTINUATION = re.compile(r"\\\n\s*")


def _location(text: str, offset: int) -> str:
    """Describe an offset in the text as a line and a column, for messages."""
    line, start = text.count("\n", 0, offset) + 1, text.rfind("\n", 0, offset)
    return f"line {line}, column {offset - start}"


@dataclass(slots=True)
class _BracketedRow(Row):
    """A row in brackets, which may span several lines or share a line with other rows.

    `offsets` holds the offset of each cell in `text`. Columns in messages count characters.
    """

    text: str = ""
    offsets: "array[int]" = field(default_factory=lambda: array("q"))

    def where(self, k: int) -> str:
        return _location(self.text, self.offsets[min(k, len(self.offsets) - 1)])


def _as_spaces(match: re.Match[str]) -> str:
    """Return the matched text with every character except line feeds replaced by a space."""
    return "\n".join(" " * len(line) for line in match[0].split("\n"))


def _blank_comments(text: str) -> str:
    """Replace the comments and the title by spaces, so that all offsets stay valid."""
    text = _COMMENT.sub(_as_spaces, text)
    title = _TITLE.match(text)
    return _as_spaces(title) + text[title.end() :] if title else text


def is_bracketed(text: str) -> bool:
    """Whether the text begins with a bracket or brace, possibly after a prefix such as `A = `."""
    return bool(_OPENING.match(_blank_comments(text[:HEAD_LENGTH])))


def has_tuples(text: str) -> bool:
    """Whether the brackets hold a list of tuples, as Python prints the edges of a graph."""
    head = _blank_comments(text[:HEAD_LENGTH])
    opening = _OPENING.match(head)
    return bool(opening and re.match(rf"\[\s*{_TUPLE.pattern}\s*[,\]]", head[opening.end() :]))


class _Parser:
    """Collects the rows of a matrix from a sequence of tokens."""

    def __init__(self, text: str) -> None:
        self.text, self.line = text, 1
        self.rows: list[Row] = []
        self.row: _BracketedRow | None = None  # the unfinished row, if there is one
        self.closers: list[str] = []  # the closing brackets that are still expected
        self.cell_depth = 0  # the number of brackets around each cell; 0 until it is known
        self.cells = 0  # the number of cells so far
        self.previous = ""  # the last separator or bracket, or "cell"
        self.separators: set[str] = set()  # the values of `previous` between the cells of this row
        self.opened = 0  # the number of outer brackets that were opened
        self.closed_line = 0  # the line on which the last of them was closed
        self.is_compact = False  # whether two of them have no blank line between them

    def _open_outer(self) -> None:
        """Check that outer brackets that follow one another are the rows of one matrix."""
        is_after_gap = self.line > self.closed_line + 1
        is_whole = self.cell_depth == 2 or len(self.rows) > self.opened
        is_square = bool(self.rows) and len(self.rows) == len(self.rows[0].cells)
        if is_whole or (is_after_gap and self.is_compact and is_square):
            raise ValueError("a second matrix begins here; put each in a file of its own")
        self.is_compact |= self.opened > 0 and not is_after_gap
        self.opened += 1

    def open(self, bracket: str) -> None:
        if len(self.closers) == 2:
            raise ValueError("the brackets are nested too deep: the limit is 2, a list of rows")
        if self.closers and self.cell_depth == 1:
            raise ValueError("a list appears where a number is expected")
        if not self.closers:
            self._open_outer()
        self.closers.append("]" if bracket == "[" else "}")
        self.cell_depth = 2 if len(self.closers) == 2 else self.cell_depth

    def close(self, bracket: str) -> None:
        if not self.closers or self.closers.pop() != bracket:
            raise ValueError(f"this {bracket} has no matching opening bracket")
        if self.closers and self.previous in "[{":
            raise ValueError("the row is empty")
        self.row, self.closed_line = None, self.line

    def separator(self, separator: str) -> None:
        if separator == ";;" or (separator == ";" and len(self.closers) == 2):
            raise ValueError(f"{separator!r} is not expected here")
        if separator == "," and self.previous in ",[{":
            raise ValueError("the cell is empty; write 0 if it is zero")
        if len(self.closers) == 1 and (
            separator == ";" or (separator == "\n" and self.previous != ",")
        ):
            self.row = None

    def cell(self, text: str, offset: int) -> None:
        self.cell_depth = self.cell_depth or len(self.closers)
        if not self.closers or len(self.closers) != self.cell_depth:
            raise ValueError(f"{text[:40]!r} is outside the rows of the matrix")
        if self.row is None:
            self.row, self.separators = _BracketedRow(self.line, [], text=self.text), set()
            self.rows.append(self.row)
        else:
            self.separators.add(self.previous)
            if len(self.separators) > 1:
                raise ValueError("only some cells of this row are separated by commas")
        self.row.cells.append(_LINE_CONTINUATION.sub("", text) if "\\" in text else text.strip())
        self.row.offsets.append(offset)
        self.cells += 1
        limits.check(self.cells, limits.MAX_CELLS, "cells")

    def take(self, match: re.Match[str]) -> None:
        """Process one match of `_TOKEN`."""
        kind = match.lastgroup or ""
        token = match[kind]
        if kind == "stray":
            raise ValueError(f"{token!r} is not expected here")
        if kind == "cell" and token.startswith(":"):
            raise ValueError(
                "a JSON object must hold only one list of rows; save it as CSV instead"
            )
        if kind in ("open", "close", "separator"):
            getattr(self, kind)(token)
        else:
            self.cell(token, match.start())
        self.line += token.count("\n")
        if token != "\n":
            self.previous = token if kind in ("open", "close", "separator") else "cell"


def _check_size(text: str, is_edges: bool) -> None:
    """Refuse a long text at once, by a low estimate of its rows and cells."""
    rows = cells = 0
    for block in counting.uncommented(text) if len(text) > counting.SHORT_TEXT else ():
        rows += block.count("]") + block.count("}") or block.count("),")
        # A complex number may be four words, and a call such as Fraction(1, 3) is two.
        joined = 3 * sum(map(block.count, "ijI")) + block.count("n(") + block.count("l(")
        cells += counting.word_count(block, ",;[]{}\\") - joined - block.count("\\")
        limits.check(cells - _OPENING_WORDS, limits.MAX_CELLS, "cells")
        if is_edges:
            limits.check(rows - 1, limits.MAX_EDGES, "edges")


def bracketed_rows(text: str, is_edges: bool) -> list[Row]:
    """Split text that satisfies `is_bracketed` into rows of cells. `is_edges` limits the rows."""
    _check_size(text, is_edges)
    text = _TUPLE.sub(r"[\1]", _blank_comments(text)) if has_tuples(text) else _blank_comments(text)
    opening = _OPENING.match(text)
    assert opening  # The caller has checked `is_bracketed`.
    end = len(text.rstrip().removesuffix(";"))
    for part, pattern in _CLOSING.items():
        if opening[part]:
            closing = re.compile(pattern + r"\s*\Z").search(text, max(0, end - 200), end)
            if not closing:
                raise ValueError(f"{_location(text, end)}: {opening[part].strip()!r} is not closed")
            end = closing.start()
    parser = _Parser(text)
    parser.line += opening[0].count("\n")
    for match in _TOKEN.finditer(text, opening.end(), end):
        try:
            parser.take(match)
        except ValueError as error:
            raise ValueError(f"{_location(text, match.start())}: {error}") from None
    if parser.closers:
        raise ValueError(f"{_location(text, end)}: the file ends before its {parser.closers[-1]}")
    return parser.rows
