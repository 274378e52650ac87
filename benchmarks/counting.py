"""Counting in bulk, on tori and through complements; gradients, probabilities and samples."""

import shutil
import subprocess
import sys
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from exact_haf import (
    count_perfect_matchings,
    edge_probabilities,
    gradient,
    haf,
    matching_polynomial,
    perm,
    sample_perfect_matchings,
)

from .cases import grid, load_small_kernel, molecule
from .measure import seconds, side_by_side, symmetric
from .tables import duration, markdown


def _census(share: str) -> list[str]:
    """Pipe a share of the connected graphs on 10 vertices through the command."""
    geng = shutil.which("geng") or shutil.which("nauty-geng")
    if geng is None:
        return ["a census from `geng`", "", "not measured: nauty is not installed"]

    def run() -> int:
        with subprocess.Popen([geng, "-cq", "10", share], stdout=subprocess.PIPE) as source:
            command = [sys.executable, "-m", "exact_haf", "-"]
            return subprocess.check_output(command, stdin=source.stdout).count(b"\n")

    count = run()
    rate = count / min(seconds(run) for _ in range(3))
    title = f"`geng -c 10 {share}` piped to the command, {count:,} graphs, with start-up"
    return [title, "frontier", f"{round(rate, -3):,.0f} a second"]


def _row(title: str, function: Any, argument: Any, *precision: str, **options: Any) -> list[str]:
    call = partial(function, argument, *precision, **options)
    method = call(full_output=True).method
    return [title, method, duration(side_by_side(call, budget=3)[0])]


def counting() -> str:
    load_small_kernel()
    count_perfect_matchings([molecule()] * 1000)
    perfect, weighted = count_perfect_matchings, {"weight": "weight"}
    complement = nx.to_numpy_array(nx.complement(nx.cycle_graph(1000)), dtype=int)
    rows = [
        _census("0/10"),
        _census("0/100"),
        _row("cubic graph, 30 vertices", perfect, molecule()),
        _row("its matching polynomial", matching_polynomial, molecule()),
        _row("64 x 64 grid, random float weights", perfect, grid(64, "float"), **weighted),
        _row("256 x 256 grid, the same", perfect, grid(256, "float"), **weighted),
        _row("18 x 18 torus", perfect, grid(18, periodic=True)),
        _row("32 x 32 torus", perfect, grid(32, periodic=True)),
        _row("the same, weights from 1 to 9", perfect, grid(32, "int", True), **weighted),
        _row("the same, float weights", perfect, grid(32, "float", True), **weighted),
        _row("the same, exactly", perfect, grid(32, "float", True), "exact", **weighted),
        _row("derangements of 52", perm, 1 - np.eye(52, dtype=int)),
        _row("complement of a cycle of 1000 vertices, as a matrix", perfect, complement),
        _row("bond orders of the 32 x 32 grid, exactly", edge_probabilities, grid(32)),
        _row("those of the 32 x 32 torus", edge_probabilities, grid(32, periodic=True)),
        _row("those of the 64 x 64 grid, in double", edge_probabilities, grid(64), "double"),
    ]
    for title, graph, size in (
        ("1000 samples of the 8 x 8 grid", grid(8), 1000),
        ("one sample of the 32 x 32 grid", grid(32), 1),
    ):
        call = partial(sample_perfect_matchings, graph, size, seed=0)
        call()
        rows.append([title, "", duration(side_by_side(call, budget=3)[0])])
    return markdown(["job", "method", "time"], rows)


def gradients() -> str:
    rows = []
    load_small_kernel()
    for n, kind, precision in (
        *((n, "complex", "auto") for n in (8, 16, 24, 32, 36)),
        (24, "complex", "mp"),
        (32, "0/1", "auto"),
    ):
        A = symmetric(n, kind)
        result, _ = gradient(A, precision, full_output=True), haf(A, precision)
        value, whole = side_by_side(*(partial(f, A, precision) for f in (haf, gradient)), least=20)
        title = f"{kind}, order {n}" + (", 50 digits" if precision == "mp" else "")
        times = (
            duration(value),
            duration(whole),
            f"{whole / value:.{1 if whole < 100 * value else 0}f}",
        )
        rows.append([title, *times, result.precision, "yes" if result.proved else "no"])
    return markdown(["random input", "value", "gradient", "ratio", "arithmetic", "proved"], rows)
