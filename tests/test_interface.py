"""The public surface: its names, its types, and what `help()` shows."""

import inspect
import re
import subprocess
import sys
import typing
from dataclasses import fields
from pathlib import Path

import pytest

import exact_haf
from exact_haf import sample_perfect_matchings, study
from exact_haf.api.public import BUILDERS
from exact_haf.api.types import Options
from exact_haf.evaluation.options import Settings
from exact_haf.methods.registry import METHOD_NAMES
from exact_haf.optics import GaussianState

DOCS = Path(__file__).parent.parent / "docs"
FUNCTIONS = [
    function
    for module in (exact_haf, study)
    for function in (getattr(module, name) for name in module.__all__)
    if inspect.isfunction(function)
]


def described_parameters(function):
    """The names that begin an entry such as `name : type` or `**options` in a docstring."""
    return set(re.findall(r"^(?:\*\*)?(\w+)(?: :|$)", inspect.getdoc(function), re.MULTILINE))


def test_every_public_name_is_in_the_reference():
    reference = (DOCS / "reference.md").read_text("utf-8")
    for name in exact_haf.__all__:
        assert getattr(exact_haf, name)
        assert re.search(rf"`{name}\b", reference), name


def test_every_method_is_in_the_manual():
    algorithms = (DOCS / "algorithms.md").read_text("utf-8")
    assert all(f"\n## {name}\n" in algorithms for name in METHOD_NAMES if name != "auto")


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_a_docstring_is_enough_to_use_its_function(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    for section in "Parameters", "Returns", "Raises", "Examples":
        assert f"\n{section}\n{'-' * len(section)}\n" in text
    assert signature.parameters.keys() - {"options"} <= described_parameters(function)
    assert not re.search(r"^\s*\{\w+\}$|docs/", text, re.MULTILINE)

    named = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    for annotation in signature.return_annotation, *(p.annotation for p in named):
        assert annotation not in (signature.empty, typing.Any, "Any")


# These have methods of their own, and their docstrings refer to that of `haf` for the options.
OPTICS = [
    exact_haf.haf_table,
    exact_haf.tor,
    *(f for f in vars(GaussianState).values() if inspect.isfunction(f) and f in BUILDERS),
]


@pytest.mark.parametrize("function", OPTICS, ids=lambda function: function.__name__)
def test_help_covers_the_calls_of_optics(function):
    text, parameters = inspect.getdoc(function), inspect.signature(function).parameters
    assert parameters.keys() - {"self", "options"} <= described_parameters(function)
    assert "threads, executor, checkpoint, progress, max_seconds" in text
    assert not re.search(r"^\s*\{[\w ]+\}$", text, re.MULTILINE)
    assert f"{function.__name__}(" in (DOCS / "optics.md").read_text("utf-8")
    assert typing.get_type_hints(function)


@pytest.mark.parametrize(
    "function",
    [f for f in (*BUILDERS, exact_haf.plan) if f not in (*OPTICS, sample_perfect_matchings)],
    ids=lambda f: f.__name__,
)
def test_help_shows_every_shared_option_and_method(function):
    assert Options.__annotations__.keys() <= described_parameters(function)
    assert all(f'"{name}"' in function.__doc__ for name in METHOD_NAMES)
    assert typing.get_type_hints(function)


def test_the_typed_options_are_those_that_are_checked():
    checked = {field.name for field in fields(Settings) if field.init}
    assert checked == {"precision", *Options.__annotations__}


@pytest.mark.slow
def test_the_package_works_without_docstrings():
    program = "import exact_haf; print(exact_haf.haf([[0, 5], [5, 0]]))"
    assert subprocess.check_output([sys.executable, "-OO", "-c", program], text=True) == "5\n"


@pytest.mark.slow
def test_a_type_checker_sees_the_result_types(tmp_path):
    mypy = pytest.importorskip("mypy.api")
    program = """
from fractions import Fraction
from typing import assert_type
import numpy as np
from exact_haf import Plan, PowerTrace, Result, count_matchings, haf, perm, plan
assert_type(haf(np.eye(2), "mp", dps=30, full_output=True), Result)
assert_type(count_matchings([[0, 1], [1, 0]], method=PowerTrace(), full_output=True), Result)
assert_type(plan([[Fraction(1, 2)]], of=perm, row_repeats=[2]), Plan)
haf(np.eye(2)).proved  # type: ignore[union-attr]
haf(np.eye(2), "triple")  # type: ignore[call-overload]
haf(np.eye(2), rtol="small")  # type: ignore[call-overload]
haf(3)  # type: ignore[call-overload]
"""
    (tmp_path / "user.py").write_text(program)
    flags = ["--warn-unused-ignores", "--follow-imports=silent", "--cache-dir", str(tmp_path)]
    report, _, status = mypy.run([*flags, str(tmp_path / "user.py")])
    assert status == 0, report
