"""Classify the text of a cell as a number, a word or neither, and convert numbers exactly."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from ..arithmetic.gaussian import GaussianRational, plain
from ..inputs.text import MAX_EXPONENT, parse_number, shorten
from . import limits

_BOOLEANS = {"true": 1, "false": 0}
# Substitutions that turn the notations of other programs into that of `parse_number`.
_NOTATIONS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        ("[\u2010-\u2013\u2212]", "-"),
        (r"(?<=\d)['\u2019\xa0\u2009\u202f](?=\d{3}(?!\d))", ""),  # thousands separators
        (r"\+-", "-"),  # numpy.savetxt, with a format for each part
        (r"(?<=\d)//(?=\d)", "/"),  # Julia
        (r"(?<=[\d.])[dD](?=[+-]?\d)", "e"),  # Fortran
        (r"(?<=[\d.])``?[\d.]*", ""),  # Mathematica's precision marks
        (r"\*\^", "e"),  # Mathematica's exponents
        (r"\((-?\d+)[* ]I\)/(\d+)$", r"\1/\2j"),  # Mathematica's imaginary fractions
        (r"(?<![\d*])(?<!\d )I/(\d+)$", r"1/\1j"),
        (r"^(?:Fraction|Rational)\((-?\d+), ?(\d+)\)$", r"\1/\2"),
        (r"^(?:Decimal|Fraction|np\.(?:int|float|complex)\d+)\('?([^']*)'?\)$", r"\1"),
    )
]
_PLAIN = re.compile(r"[+-]?[\d.]+(?:[eE][+-]?\d+)?", re.ASCII)
# A whole number, also in the forms 3.0 and 3.000e+00 that pandas and numpy.savetxt write.
_WHOLE = re.compile(r"\d{1,18}(?:\.0*)?|\d\.\d{1,30}[eE]\+?0?\d", re.ASCII)
_DIGITS = re.compile(r"[0-9]+")
_EXPONENT = re.compile(r"[eE][+-]?0*(\d{1,18})")
_LETTER = re.compile(r"[^\W\d_]")
# Missing, malformed or symbolic numbers. If they counted as words, they might be dropped as labels.
_INVALID_NUMBER = re.compile(
    r"[+-]?(?i:nan|inf|infinity|null|none|n/a|missing)|NA|<NA>|#[A-Z/0]+[!?]?|[\W\d][\W\deEijm]*"
    r"|[\W\d]*(?i:(?:sqrt|exp|log|sin|cos)[(\[]\S*|pi[\W\d]*)"
)
# For each decimal mark, the numbers whose thousands are separated by the other mark.
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{other}\d{{3}})+(?:\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
# In a number such as 1,234 the mark may be a decimal mark or a thousands separator.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _standard_notation(text: str) -> str:
    if not _PLAIN.fullmatch(text):
        for pattern, replacement in _NOTATIONS:
            text = pattern.sub(replacement, text)
    return text


@lru_cache(1024)
def _is_number_template(template: str) -> bool:
    """Whether a text is a number, after each of its sequences of digits was replaced by 1."""
    try:
        parse_number(re.sub(r"1(?:[.,]1)+", "1.1", template))
    except ValueError:
        return False
    return True


def is_digits(text: str) -> bool:
    return text.isascii() and text.isdigit()


def is_number(text: str) -> bool:
    """Whether the text has the form of a number, with either decimal mark.

    A bare i or j counts as a name, and not as the imaginary unit.
    """
    if is_digits(text):
        return True
    if len(text) > limits.MAX_CHARACTERS:
        return False
    template = _DIGITS.sub("1", _standard_notation(text))
    return text.lower() in _BOOLEANS or ("1" in template and _is_number_template(template))


def is_word(text: str) -> bool:
    """Whether the text may be a name: it has a letter, and is not a valid or invalid number."""
    if len(text) > limits.MAX_CHARACTERS:
        return False
    return (
        bool(_LETTER.search(text)) and not _INVALID_NUMBER.fullmatch(text) and not is_number(text)
    )


def vertex_number(text: str) -> int | None:
    """Return the non-negative integer that the text denotes, or None if it denotes none."""
    if limits.is_whole_number(text):
        return int(text)
    if not _WHOLE.fullmatch(text):
        return None
    if "e" not in text.lower():
        return int(text.partition(".")[0])
    return int(float(text)) if float(text).is_integer() else None


def detect_decimal_mark(cells: Iterable[str], is_comma_usual: bool) -> str | None:
    """Infer the decimal mark from the cells.

    Return None if a number such as 1.234 or 1,234 remains ambiguous. `is_comma_usual` says that the
    kind of file often has decimal commas, so that a point may separate thousands.
    """
    certain, ambiguous = set(), set()
    for text in cells:
        if "," in text or "." in text:
            text = _standard_notation(text)
            last = max(".,", key=text.rfind)
            if _AMBIGUOUS.fullmatch(text):
                ambiguous.add(last)
            elif is_number(text) and last in text:
                grouped = [mark for mark in ".," if _GROUPED[mark].fullmatch(text)]
                certain.add(grouped[0] if grouped else last)
    if len(certain) == 1 and ambiguous <= certain:
        return certain.pop()
    if "," in ambiguous or (ambiguous and (is_comma_usual or "," in certain)):
        return None
    return "."


class NumberParser:
    """Converts the numbers of one file, and limits the total of their exponents.

    `mark` is the decimal mark. If it is None, numbers whose value depends on it are refused.
    `has_decimals` records whether any number so far had a decimal mark or an exponent.
    """

    def __init__(self, mark: str | None = ".") -> None:
        self.has_decimals = False
        self._mark, self._total_exponent = mark, 0
        self._cache: dict[str, Any] = {}

    def __call__(self, text: str) -> Any:
        """Convert the text to an int, Fraction or GaussianRational."""
        value = self._cache.get(text)
        if value is None:
            value = self._cache[text] = self._convert(text)
        return value

    def at(self, text: str, where: str) -> Any:
        """Convert the text, and put the location `where` in front of any error message."""
        try:
            return self(text)
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None

    def _with_decimal_point(self, text: str) -> str:
        """Remove the thousands separators, and write the decimal mark as a point."""
        if self._mark is None:
            if _AMBIGUOUS.fullmatch(text):
                raise ValueError(
                    f"{text!r} may contain a decimal mark or a thousands separator; "
                    "specify the decimal mark with decimal=',' or decimal='.'"
                )
            return text.replace(",", ".")  # A number with several marks is refused later.
        other = "," if self._mark == "." else "."
        if _GROUPED[self._mark].fullmatch(text):
            text = text.replace(other, "")
        elif other in text and is_number(text):
            raise ValueError(
                f"{shorten(text)!r} does not agree with the file's decimal mark, {self._mark!r}"
            )
        return text.replace(",", ".") if is_number(text) else text

    def _convert(self, text: str) -> Any:
        if limits.is_whole_number(text):
            return int(text)
        if not text:
            raise ValueError("the cell is empty; write 0 if it is zero")
        if text.lower() in _BOOLEANS:
            return _BOOLEANS[text.lower()]
        limits.check(len(text), limits.MAX_CHARACTERS, "characters in one number")
        text = _standard_notation(text)
        if "," in text or self._mark != ".":
            text = self._with_decimal_point(text)
        exponents = [int(digits) for digits in _EXPONENT.findall(text)]
        self._total_exponent += sum(power for power in exponents if power <= MAX_EXPONENT)
        limits.check(self._total_exponent, limits.MAX_TOTAL_EXPONENT, "digits from exponents")
        real, *imag = parse_number(text)
        if text.startswith("(") and not imag:
            raise ValueError(
                f"{shorten(text)!r} means a negative number in a spreadsheet; write it with a sign"
            )
        self.has_decimals |= bool(exponents) or "." in text
        return GaussianRational(real, *imag) if imag else plain(real)
