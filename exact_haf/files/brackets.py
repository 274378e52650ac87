"""Matrices in brackets or braces: JSON, Python, NumPy, Mathematica, MATLAB and Julia."""

import re
from array import array
from dataclasses import dataclass, field

from . import limits
from .rows import Row

_REMARK = re.compile(r"\(\*(?s:.*?)(?:\*\)|\Z)|(?:^[ \t]*(?://|```)|[#%]).*", re.MULTILINE)
_TITLE = re.compile(r"(?:\s*+[^\W\d][^\n\[\]{}(=]*+\n){1,5}(?=\s*+[\[{])")
# What may stand before the first bracket: `A = `, `np.array(`, `Int64`, `{"matrix": `.
_OPENING = re.compile(
    r"\s*+(?:(?P<key>\{\s*+\"[^\"\n]*\"\s*+:)|[\w.]++\s*+(?::?=|<-))?\s*+"
    r"(?P<call>(?:\w+\.)?(?:array|asarray|[mM]atrix)\(\s*+)?(?:[A-Z]\w+(?:\{\w+\})?)?(?=[\[{])"
)
_CLOSING = {
    "key": r"\s*\}",
    "call": r"\s*(?:,\s*dtype=[\w.'\"<>]+\s*)?\)",
}
_ATOM = r"(?:\([^()\[\]{}]*\)|\\\n\s*|[^\s,;\[\]{}()\"'])++"
_PADDED = r"[+-]?\d+\.\d*(?:e[+-]\d+)? +[+-]\d+\.\d* *(?:e[+-]\d+)?j"  # NumPy prints 1. +2.j
_TOKEN = re.compile(
    rf"(?P<open>[\[{{])|(?P<close>[\]}}])|(?P<mark>;;?|[,\n])|\"(?P<quoted>[^\"\n]*)\"|'(?P<single>[^'\n]*)'"
    rf"|(?P<cell>{_PADDED}|{_ATOM}(?:\s++[+-]\s++{_ATOM})?(?: I\b)?)|(?P<stray>\S)"
)
_TUPLE = re.compile(r"(?<!\w)\(([^()\[\],]*+,[^()\[\]]*+)\)")
_CONTINUED = re.compile(r"\\\n\s*")


def _place(text: str, offset: int) -> str:
    line, start = text.count("\n", 0, offset) + 1, text.rfind("\n", 0, offset)
    return f"line {line}, column {offset - start}"


@dataclass(slots=True)
class _Span(Row):
    """A row that may run over several lines, or share one; its columns count characters."""

    text: str = ""
    offsets: "array[int]" = field(default_factory=lambda: array("q"))

    def where(self, k: int) -> str:
        return _place(self.text, self.offsets[min(k, len(self.offsets) - 1)])


def _spaces(match: re.Match[str]) -> str:
    return "\n".join(" " * len(line) for line in match[0].split("\n"))


def _blanked(text: str) -> str:
    """Without comments and title, and with everything else in its place."""
    text = _REMARK.sub(_spaces, text)
    title = _TITLE.match(text)
    return _spaces(title) + text[title.end() :] if title else text


def is_bracketed(text: str) -> bool:
    return bool(_OPENING.match(_blanked(text[:65536])))


def has_tuples(text: str) -> bool:
    """Whether the brackets hold a list of tuples, as Python prints the edges of a graph."""
    head = _blanked(text[:65536])
    opening = _OPENING.match(head)
    return bool(opening and re.match(rf"\[\s*{_TUPLE.pattern}\s*[,\]]", head[opening.end() :]))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.line = text, 1
        self.rows: list[Row] = []
        self.row: _Span | None = None
        self.closers: list[str] = []
        self.cell_depth = self.groups = self.cells = 0
        self.previous = ""  # the last mark or bracket, or "cell"
        self.separators: set[str] = set()  # between the cells of this row

    def open(self, bracket: str) -> None:
        if len(self.closers) == 2:
            raise ValueError("the brackets are nested too deep: the limit is 2, a list of rows")
        if self.closers and self.cell_depth == 1:
            raise ValueError("a list stands among numbers")
        if not self.closers and self.cell_depth == 2:
            raise ValueError("a second matrix begins")
        self.closers.append("]" if bracket == "[" else "}")
        self.cell_depth = 2 if len(self.closers) == 2 else self.cell_depth

    def close(self, bracket: str) -> None:
        if not self.closers or self.closers.pop() != bracket:
            raise ValueError(f"this {bracket} closes no bracket of its kind")
        if self.closers and self.previous in "[{":
            raise ValueError("the row is empty")
        self.row = None

    def mark(self, mark: str) -> None:
        if mark == ";;" or (mark == ";" and len(self.closers) == 2):
            raise ValueError(f"{mark!r} is out of place")
        if mark == "," and self.previous in ",[{":
            raise ValueError("the cell is empty; write 0 if it is zero")
        if len(self.closers) == 1 and (mark == ";" or (mark == "\n" and self.previous != ",")):
            self.row = None

    def cell(self, text: str, offset: int) -> None:
        self.cell_depth = self.cell_depth or len(self.closers)
        if not self.closers or len(self.closers) != self.cell_depth:
            raise ValueError(f"{text[:40]!r} stands outside the rows")
        if self.row is None:
            self.row, self.separators = _Span(self.line, [], text=self.text), set()
            self.rows.append(self.row)
        else:
            self.separators.add(self.previous)
            if len(self.separators) > 1:
                raise ValueError("some cells of this row are parted by commas, and some are not")
        self.row.cells.append(_CONTINUED.sub("", text) if "\\" in text else text.strip())
        self.row.offsets.append(offset)
        self.cells += 1
        limits.check(self.cells, limits.MAX_CELLS, "cells")

    def take(self, match: re.Match[str]) -> None:
        kind = match.lastgroup or ""
        token = match[kind]
        if kind == "stray":
            raise ValueError(f"{token!r} is out of place")
        if kind == "cell" and token.startswith(":"):
            raise ValueError("a JSON object must hold one list of rows and no more; or save as CSV")
        if kind in ("open", "close", "mark"):
            getattr(self, kind)(token)
        else:
            self.cell(token, match.start())
        self.line += token.count("\n")
        if token != "\n":
            self.previous = token if kind in ("open", "close", "mark") else "cell"


def bracketed_rows(text: str) -> list[Row]:
    limits.check(text.count(",") // 2, limits.MAX_CELLS, "cells")
    text = _TUPLE.sub(r"[\1]", _blanked(text)) if has_tuples(text) else _blanked(text)
    opening = _OPENING.match(text)
    assert opening  # see is_bracketed
    end = len(text.rstrip().removesuffix(";"))
    for part, pattern in _CLOSING.items():
        if opening[part]:
            closing = re.compile(pattern + r"\s*\Z").search(text, max(0, end - 200), end)
            if not closing:
                raise ValueError(f"{_place(text, end)}: {opening[part].strip()!r} is not closed")
            end = closing.start()
    parser = _Parser(text)
    parser.line += opening[0].count("\n")
    for match in _TOKEN.finditer(text, opening.end(), end):
        try:
            parser.take(match)
        except ValueError as fault:
            raise ValueError(f"{_place(text, match.start())}: {fault}") from None
    if parser.closers:
        raise ValueError(f"{_place(text, end)}: the file ends before its {parser.closers[-1]}")
    return parser.rows
