"""Entries that are very long or very far apart, and the paper's largest case."""

import math
import random
from functools import partial

import numpy as np

from exact_haf import haf, lhaf

from .measure import side_by_side, symmetric
from .tables import duration, markdown


def extremes() -> str:
    draw = random.Random(0).randrange
    long = np.triu(np.array([[draw(10**10_000) for _ in range(16)] for _ in range(16)]))
    tiny = symmetric(16, "real").astype(object) / 100 + 1
    tiny[0, 1] = tiny[1, 0] = "1e-100000"
    rows = []
    for title, call in {
        "order 16, one entry 1e-100000, `dps=30`": partial(haf, tiny, dps=30),
        "the same with loops": partial(lhaf, tiny, dps=30),
        "order 16, entries of 10,000 digits, `dps=30`": partial(haf, long + long.T, dps=30),
    }.items():
        rows.append([title, duration(side_by_side(call, budget=0.5, least=2)[0])])
    result = haf(np.ones((54, 54), int), method="elimination", full_output=True)
    assert result.value == math.prod(range(1, 54, 2))
    rows.append(["complete graph on 54 vertices, by elimination", duration(result.seconds)])
    return markdown(["", "time"], rows)
