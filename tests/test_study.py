"""Studies: their numbers against independent ones, their files and their plots."""

import itertools
import json
import math
import sys
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import gmpy2
import matplotlib
import mpmath
import numpy as np
import pandas
import pytest
from matplotlib import pyplot
from oracles import (
    double_factorial,
    hafnian,
    permanent,
    random_symmetric,
    relative_error,
    telephone,
)

from exact_haf import PowerTrace, TooExpensiveError, haf, lhaf, perm, study

matplotlib.use("agg")

DATA = Path(__file__).parent / "data"
FORMULA = {"formula": {"precision": "double", "method": "powertrace"}}
EXACT = {"exact": {"precision": "exact"}}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def by_run(table):
    return {row["run"]: row for row in table.records()}


def complete_terms(m):
    """The signed terms of the complete graph by size.

    For k pairs, B has the eigenvalues 2k - 1 once, 1 k times, and -1 k - 1 times.
    """

    def binomial_series(x, power):
        """Of (1 - x t)^-power."""
        return [math.prod((power + i) * x / (i + 1) for i in range(j)) for j in range(m + 1)]

    half, terms = Fraction(1, 2), [0]
    for k in range(1, m + 1):
        series = binomial_series(2 * k - 1, half)
        for x, copies in (1, k), (-1, k - 1):
            series = np.convolve(series, binomial_series(x, half * copies))
        terms.append((-1) ** (m - k) * math.comb(m, k) * series[m])
    return terms


def test_the_public_names():
    names = ["FAMILIES", "Table", "matrix", "orders", "read_csv", "sample", "split", "terms"]
    assert study.__all__ == names


def test_families():
    assert hafnian(study.sample("complete", 8)) == double_factorial(7)
    assert hafnian(study.sample("complete with loops", 7), loops=True) == telephone(7)
    assert hafnian(study.sample("complete bipartite", 8)) == math.factorial(4)
    assert np.linalg.norm(study.sample("boson sampling", 8), 2) <= np.tanh(1)
    assert np.ptp(np.log10(study.sample("badly scaled", 20))) > 8
    for k, family in enumerate(study.FAMILIES):
        A = study.sample(family, 6, seed=1)
        assert (A == A.T).all() and (study.sample(family, 6, seed=1) == A).all()
        assert (study.sample(family, 6, seed=2) != A).any() == (k >= 3)
        assert study.sample(family, 0).shape == (0, 0)


@pytest.mark.parametrize(("kind", "loops"), [("float", False), ("complex", True)])
def test_errors_are_those_of_the_same_calls(kind, loops):
    A = random_symmetric(np.random.default_rng(1), 6, kind)
    runs = FORMULA | study.split("single", "quad") | {"auto": {}, "mp": {"dps": 30}}
    truth, call = hafnian(A, loops), lhaf if loops else haf
    for label, row in by_run(study.matrix(A, loops, runs=runs)).items():
        result = call(A, **runs[label], full_output=True, rtol=0.5)
        assert row["error"] == pytest.approx(relative_error(result.value, truth), 1e-9, 0)
        assert row["estimate"] == result.error
        assert 0 < row["error"] <= row["estimate"]
        assert row["order"] == 6 and row["seconds"] > 0 and row["note"] is None


def test_digits_lost_count_from_the_coarsest_step():
    rows = by_run(
        study.matrix(study.sample("random complex", 10), runs=study.split("single") | FORMULA)
    )
    for label, row in rows.items():
        roundoff = 2.0**-53 if label == "formula" else 2.0**-24
        assert row["digits_lost"] == pytest.approx(max(0, math.log10(row["error"] / roundoff)))


def test_an_error_below_the_range_of_floats_is_not_zero():
    (row,) = study.matrix([["1/3"] * 2] * 2, runs={"long": {"dps": 500}}).records()
    assert row["error"] == math.ulp(0.0) and row["digits_lost"] < 0.01


def test_terms_and_cancellation_of_the_complete_graph():
    expected, A = complete_terms(6), study.sample("complete", 12)
    assert sum(expected) == 10395
    rows = study.terms(A).records()
    assert [row["real"] for row in rows] == [float(term) for term in expected]
    assert [row["terms"] for row in rows] == [1, 6, 15, 20, 15, 6, 1]
    ratio = pytest.approx(float(sum(map(abs, expected)) / 10395))
    assert sum(row["cancellation"] for row in rows) == ratio
    assert study.matrix(A, runs=FORMULA).records()[0]["cancellation"] == ratio


def test_complex_terms_add_up_under_either_sieve():
    A = random_symmetric(np.random.default_rng(2), 7, "complex")
    for sieve, count in ("subsets", 16), ("signs", 8):
        rows = study.terms(A, loops=True, sieve=sieve).records()
        sums = [complex(row["real"], row["imag"]) for row in rows]
        assert sum(sums) == pytest.approx(complex(hafnian(A, loops=True)))
        assert sum(row["terms"] for row in rows) == count
        assert rows[-1]["moduli"] == pytest.approx(abs(sums[-1]))
        assert rows[2]["moduli"] > abs(sums[2])


def test_default_runs_and_what_is_left_out():
    rows = by_run(study.matrix(np.ones((8, 8))))
    assert rows["formula, exact"]["error"] == rows["default, exact"]["error"] == 0
    assert rows["formula, quad"]["error"] < 1e-28 < 1e-9 < rows["formula, single"]["error"]
    table = study.matrix(np.ones((60, 60), int))
    for label, row in by_run(table).items():
        assert (row["error"] is None) == (not label.startswith("default"))
    assert str(table).count("left out") == len(table) - 2


def test_runs_that_fail_leave_a_note():
    runs = FORMULA | {"glynn": {"method": "glynn"}} | EXACT
    rows = by_run(study.matrix(np.full((6, 6), 1e200), runs=runs))
    assert rows["formula"]["note"] == "overflows"
    assert "cannot handle" in rows["glynn"]["note"]
    assert rows["exact"]["error"] == 0


def test_orders():
    table = study.orders(["complete", "complete with loops"], iter([5, 12]), runs=FORMULA)
    rows = table.records()
    assert [(row["family"][9:], row["order"]) for row in rows] == [
        ("", 5),
        ("", 12),
        ("with loops", 5),
        ("with loops", 12),
    ]
    value = lhaf(np.ones((12, 12)), "double", method="powertrace")
    assert rows[3]["error"] == pytest.approx(relative_error(value, telephone(12)), 1e-9, 0)


@pytest.fixture(scope="module")
def table():
    """With an error of zero, a missing one, and a label that needs quoting."""
    runs = FORMULA | EXACT | {'a <b>, "c"': {"method": "glynn"}}
    return study.orders(["complete", "badly scaled"], [6, 10], runs=runs)


@pytest.fixture(scope="module")
def wrong_zero():
    """Two hubs cannot cover four other vertices, but the terms do not cancel exactly."""
    A = np.zeros((6, 6))
    A[:2] = A.T[:2] = np.random.default_rng(3).random(6)
    A[1, 0] = A[0, 1]
    return study.matrix(A, runs=FORMULA | EXACT)


def test_text_html_json_and_pandas(table, wrong_zero):
    lines = str(table).splitlines()
    assert len(lines) == 13 and lines[0].split()[:5] == [
        "family",
        "order",
        "run",
        "method",
        "error",
    ]
    assert lines[1].index("powertrace") == lines[0].index("method")
    assert "family" not in str(wrong_zero)
    assert table._repr_html_().count("<tr>") == 13 and "<b>" not in table._repr_html_()
    assert json.loads(json.dumps(wrong_zero.records(), allow_nan=False))[0]["error"] == "inf"
    assert wrong_zero.to_pandas()["error"].tolist() == [math.inf, 0]
    assert table.to_pandas()["error"].isna().sum() == 4


def test_csv_round_trip(table, wrong_zero, tmp_path):
    path = tmp_path / "study.csv"
    for original in wrong_zero, study.terms(np.ones((6, 6))), study.orders([], []), table:
        assert original.to_csv(path) == original.to_csv() == path.read_text()
        assert study.read_csv(path).records() == original.records()
    assert set(pandas.read_csv(path)["format_version"]) == {2}


# What a spreadsheet would take for a formula, a number, a truth value or a date.
RISKY_LABELS = [
    *("=1+1", "+1", "-x", "@SUM(1)", "\t=1", "\r=1", " =1", "\N{FULLWIDTH EQUALS SIGN}1"),
    *("007", "1/2", "1e-10", "TRUE", "March 1", "'=1+1", "'", ""),
]
PLAIN_LABELS = ["formula, double", "a;=1+1", "a\r=1", "a\n=1", 'a"b', "it's", "true value", "größe"]


def test_labels_stay_text_and_come_back_unchanged(tmp_path):
    labels, path = RISKY_LABELS + PLAIN_LABELS, tmp_path / "study.csv"
    table = study.matrix([[0, 1], [1, 0]], runs={label: {} for label in labels})
    text = table.to_csv(path)
    assert [row["run"] for row in study.read_csv(path).records()] == labels
    for label in labels:
        mark = "'" if label in RISKY_LABELS else ""
        assert ',"' + mark + label.replace('"', '""') + '",' in text


def test_version_1_has_no_mark_on_text(tmp_path):
    path, stored = tmp_path / "study.csv", (DATA / "study-errors-1.csv").read_text()
    path.write_text(stored.replace(",complete,", ",'quoted',"))
    assert study.read_csv(path).records()[0]["family"] == "'quoted'"


@pytest.mark.parametrize("version", [1, 2])
def test_files_of_every_version_open(version):
    rows = study.read_csv(DATA / f"study-errors-{version}.csv").records()
    assert (rows[0]["family"], rows[0]["order"], rows[0]["run"]) == (
        "complete",
        8,
        "formula, single",
    )
    assert rows[0]["cancellation"] == pytest.approx(
        float(sum(map(abs, complete_terms(4))) / 105), 1e-5
    )
    assert rows[-1]["error"] == 0 and rows[-1]["cancellation"] is None
    assert rows[0].get("condition") == (None if version == 1 else 4)
    assert rows[-1]["run"] == ("default, exact" if version == 1 else "=exact")
    rows = study.read_csv(DATA / f"study-terms-{version}.csv").records()
    assert [row["real"] for row in rows] == complete_terms(4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"\n1,", b"\n3,", "newer"),
        (b"\n1,", b"\nx,", "does not exist"),
        (b"format_version", b"version", "not a study"),
        (b"format_version", b"\xff\xfe", "not CSV"),
        (b"estimate", b"guess", "columns"),
        (b",8,", b",eight,", "row 1"),
        (b",8,", b",", "row 1"),
    ],
)
def test_damaged_files(old, new, message, tmp_path):
    path = tmp_path / "study.csv"
    path.write_bytes((DATA / "study-errors-1.csv").read_bytes().replace(old, new))
    with pytest.raises(ValueError, match=message):
        study.read_csv(path)


def test_zero_is_drawn_below_every_error(table):
    ax = table.plot()
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    zero = {label.get_text(): label.get_position()[1] for label in ax.get_yticklabels()}["0"]
    assert list(lines["complete: exact"]) == [zero, zero]
    assert ax.get_ylim()[0] < zero < min(row["error"] or 1 for row in table.records())
    errors = [row["error"] for row in table.records() if row["run"] == "formula"]
    assert list(lines["badly scaled: formula"]) == errors[2:]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("order of the matrix", "relative error")
    assert len(ax.get_legend().get_texts()) == 4


def test_other_plots(table, wrong_zero):
    assert {"0", r"$\infty$"} <= {label.get_text() for label in wrong_zero.plot().get_xticklabels()}
    assert study.terms(np.ones((6, 6))).plot().get_xlabel() == "pairs in the subset, or minus signs"
    for y in "estimate", "digits_lost", "cancellation", "seconds":
        ax = pyplot.subplots()[1]
        assert table.plot(y, ax) is ax and ax.lines
        ax.figure.canvas.draw()


def test_missing_extras(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"exact_haf\[plot\]"):
        table.plot()
    with pytest.raises(ImportError, match="pip install pandas"):
        table.to_pandas()


def test_bad_arguments(table):
    A = np.ones((4, 4))
    for error, message, call in [
        (ValueError, "family must be one of", lambda: study.orders("dense", [4])),
        (ValueError, "at least 0", lambda: study.sample("complete", -2)),
        (ValueError, "not symmetric", lambda: study.matrix([[0, 1], [2, 0]])),
        (TypeError, "diagonal", lambda: study.matrix(A, loops=[1, 1, 1, 1])),
        (TypeError, "runs must be a dict", lambda: study.matrix(A, runs=[PowerTrace()])),
        (
            TypeError,
            "a run is a function.*or a dict",
            lambda: study.matrix(A, runs={"a": {"modulus": 7}}),
        ),
        (ValueError, "precision", lambda: study.matrix(A, runs={"a": {"precision": "half"}})),
        (ValueError, "max_seconds", lambda: study.matrix(A, max_seconds=0)),
        (TypeError, "put it in runs", lambda: study.matrix(A, of=np.sum)),
        (ValueError, "stands for of=lhaf", lambda: study.matrix(A, True, of=perm)),
        (TypeError, "perm takes row_repeats", lambda: study.matrix(A, of=perm, repeats=[1] * 4)),
        (TypeError, "haf takes repeats", lambda: study.matrix(A, row_repeats=[1] * 4)),
        (ValueError, "length 4", lambda: study.matrix(A, repeats=[1, 2])),
        (TypeError, "one whole number", lambda: study.orders("complete", [2], repeats=[1, 2])),
        (ValueError, "0 or more", lambda: study.orders("complete", [2], repeats=-1)),
        (ValueError, "no terms", lambda: study.terms(np.ones((3, 3)))),
        (TooExpensiveError, "max_seconds", lambda: study.terms(np.ones((80, 80)))),
        (ValueError, "y must be one of", lambda: table.plot("run")),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_a_single_order_and_a_negative_seed_are_named():
    with pytest.raises(TypeError, match=r"orders must be .* such as \[8\]"):
        study.orders("complete", 8)
    with pytest.raises(ValueError, match="seed must be at least 0"):
        study.sample("complete", 4, -1)


def by_expansion(A):
    """A hafnian in double, as a user might write it."""
    rests = (np.delete(np.delete(A, [0, j], 0), [0, j], 1) for j in range(1, len(A)))
    return sum(x * by_expansion(B) for x, B in zip(A[0, 1:], rests, strict=True)) if len(A) else 1.0


def test_a_run_may_be_the_users_own_function():
    A = random_symmetric(np.random.default_rng(8), 6, "complex")
    runs = {
        "double": by_expansion,
        "single": lambda A: np.complex64(by_expansion(A)),
        "exact": hafnian,
        "destructive": lambda A: A.fill(0) or 0,
        "again": by_expansion,
    }
    rows = by_run(study.matrix(A.tolist(), runs=runs))
    error = relative_error(complex(by_expansion(A)), hafnian(A))
    assert (
        rows["double"]["error"] == rows["again"]["error"] == pytest.approx(error, rel=1e-9, abs=0)
    )
    assert (rows["double"]["method"], rows["double"]["estimate"]) == ("by_expansion", None)
    assert rows["single"]["error"] > 1e-9 and rows["single"]["digits_lost"] < 0.5
    assert (rows["exact"]["error"], rows["exact"]["digits_lost"]) == (0, 0)
    assert (rows["destructive"]["error"], rows["destructive"]["digits_lost"]) == (1, None)


def test_digits_lost_needs_a_type_that_tells_its_precision():
    def cancelling(number):
        return lambda A: (number(1) / 3 + 10**30 - 10**30) * 3

    runs = {"mpf": cancelling(mpmath.mpf), "mpfr": cancelling(gmpy2.mpfr)}
    with mpmath.workprec(169), gmpy2.context(precision=169):
        rows = by_run(study.matrix(np.ones((2, 2)), runs=runs))
    assert rows["mpf"]["error"] == rows["mpfr"]["error"] > 0
    assert rows["mpf"]["digits_lost"] is None and 29 < rows["mpfr"]["digits_lost"] < 31


def test_a_study_takes_no_stack_of_repeats():
    with pytest.raises(ValueError, match="one vector of repeats, not a stack"):
        study.matrix(np.ones((2, 2)), repeats=[[1, 1], [2, 2]])


def test_a_function_that_fails_leaves_a_note():
    runs = {"raises": lambda A: 1 / 0, "nan": lambda A: math.nan, "array": np.copy, "fine": hafnian}
    rows = by_run(study.matrix(np.ones((4, 4)), runs=runs | {"list": lambda A: [10**5000]}))
    assert "of type list" in rows["list"]["note"]
    assert rows["raises"]["note"] == "raised ZeroDivisionError: division by zero"
    assert "returned nan" in rows["nan"]["note"] and "no finite number" in rows["array"]["note"]
    assert rows["fine"]["error"] == 0


def test_a_slow_function_is_left_out_at_larger_orders(monkeypatch):
    clock = itertools.count(step=100)
    monkeypatch.setattr(
        "exact_haf.study.functions.time", SimpleNamespace(perf_counter=clock.__next__)
    )
    rows = study.orders("complete", [4, 6, 2], runs={"slow": hafnian}).records()
    assert [row["error"] for row in rows] == [0, None, 0] and "left out" in rows[1]["note"]


def test_permanents_and_repeats():
    W, seen = np.random.default_rng(9).normal(size=(2, 3)), []
    repeats = {"row_repeats": [3, 2], "col_repeats": [1, 0, 4]}

    def compact(W, row_repeats, col_repeats):
        seen.append(W.shape)
        return permanent(W.repeat(row_repeats, 0).repeat(col_repeats, 1))

    runs = {
        "written out": permanent,
        "compact": compact,
        "ours": {"precision": "double"},
        **FORMULA,
    }
    rows = by_run(study.matrix(W, of=perm, runs=runs, **repeats))
    assert rows["written out"]["error"] == rows["compact"]["error"] == 0 and set(seen) == {(2, 3)}
    error = relative_error(perm(W, **repeats), compact(W, **repeats))
    assert rows["ours"]["error"] == pytest.approx(error, rel=1e-9, abs=0)
    assert rows["formula"]["cancellation"] > 1 and rows["formula"]["order"] == 5
    assert by_run(study.matrix(W, of=perm, runs={"a": permanent}))["a"]["error"] == 0

    for of, truth in (haf, hafnian), (lhaf, lambda A: hafnian(A, True)), (perm, permanent):
        table = study.orders("random complex", [1, 2], of=of, repeats=3, runs={"a": truth})
        assert [(row["order"], row["error"]) for row in table.records()] == [(3, 0), (6, 0)]


@pytest.mark.parametrize("family", study.FAMILIES[6:])
def test_interference_costs_the_formula_its_digits_but_not_the_default_method(family):
    runs = {**FORMULA, "default": {"precision": "double"}}
    tables = (study.orders(family, [12], runs=runs, seed=seed) for seed in range(8))
    errors = [[float(row["error"]) for row in table.records()] for table in tables]
    assert max(formula for formula, _ in errors) > 1e-7
    assert max(default for _, default in errors) <= 1e-10
    for n in range(6):
        assert study.sample(family, n).shape == study.sample(family, n, of=perm).shape == (n, n)


def condition(A, **keywords):
    return study.matrix(A, runs=EXACT, **keywords).records()[0]["condition"]


def test_the_condition_number_of_positive_entries_is_the_degree():
    A = np.abs(random_symmetric(np.random.default_rng(1), 10, "float"))
    assert condition(A) == pytest.approx(5)
    assert condition(A, repeats=[2, 0, 3, 1, 0, 0, 0, 0, 4, 2]) == pytest.approx(6)
    assert condition(A[:4], of=perm) == pytest.approx(4)
    assert condition(np.eye(3), of=lhaf) == pytest.approx(3)


def test_the_condition_number_shows_cancellation():
    x = Fraction(1, 10**30)
    assert condition([[1, 1], [1, x - 1]], of=perm) == pytest.approx(4e30)
    assert condition([[1, 1], [1, -1]], of=perm) == "inf"
    # The value is a + a^2. Its loops and its edge are one variable, whose derivative is zero here.
    assert condition([[-0.5]], of=lhaf, repeats=[2]) == 0
    assert condition(np.ones((3, 3))) == 0


def test_the_condition_number_is_the_sum_over_the_minors():
    A = random_symmetric(np.random.default_rng(2), 8, "complex")
    pairs = itertools.combinations(range(8), 2)
    total = sum(abs(A[p] * complex(hafnian(np.delete(np.delete(A, p, 0), p, 1)))) for p in pairs)
    assert condition(A) == pytest.approx(total / abs(hafnian(A)))


def test_a_costly_condition_number_is_left_out():
    G = np.random.default_rng(3).integers(1, 99, (60, 2))
    assert condition(G @ G.T, max_seconds=0.5) is None


def test_a_table_of_version_1_keeps_its_columns(tmp_path):
    old = study.read_csv(DATA / "study-errors-1.csv")
    old.to_csv(tmp_path / "again.csv")
    assert study.read_csv(tmp_path / "again.csv").records() == old.records()
    assert "condition" not in old.records()[0]
