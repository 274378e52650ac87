"""Run one sweep of the recurrence, in any format and on several threads."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from ...arithmetic.balls import NO_VALUE, Ball
from ...arithmetic.gaussian import GaussianRational
from ...driver.pipeline import run_pipeline
from ...kernels.recurrence.bounds import error_bound, limb_error
from ...kernels.recurrence.formats import Format
from ...kernels.recurrence.layout import (
    ONE_THREAD,
    Pipeline,
    allocate,
    final_field,
    layout_of,
    strides_of,
)
from ...kernels.recurrence.pairs import Shape, copies_of
from .costs import sweep_seconds

# It is told the number of states that are done.
Report = Callable[[int], None]

# The kernel returns to Python at least this often, for the progress report and for Ctrl-C.
SLICE_SECONDS = 0.03
# In a pipeline, a slice should take the first time, and must take the second.
_PIPELINE_SLICE_SECONDS, _MIN_SLICE_SECONDS = 1e-3, 1.2e-4
# With this many slices per thread in a segment, a thread seldom waits for the one before it.
_SLICES_PER_THREAD = 4
# A longer pipeline would need longer segments, and so much more memory.
MAX_THREADS = 8

# Within this range, the product of two scales is exact, and no scaled weight overflows.
_MAX_SCALE = 2.0**480
# No scaled weight loses more than this to underflow.
_UNDERFLOW = 2.0**-1060


class LimbValues(NamedTuple):
    """The values of some states, for vertices that were multiplied by `scales`."""

    limbs: NDArray[np.float64]  # [limb, state, part]
    error: float  # of each value, in units of the last limb
    scales: list[float]


def _pipeline(shape: Shape, seconds: float, most_threads: int) -> Pipeline:
    """Choose the threads and the segment, for a sweep that takes one core this long."""
    *strides, states = strides_of(shape.pairs).tolist()
    for threads in range(min(most_threads, MAX_THREADS), 1, -1):
        states_per_second = _SLICES_PER_THREAD * threads * states / seconds
        shortest, longest = _MIN_SLICE_SECONDS * states_per_second, states / threads
        # Many segments keep all threads busy until the end.
        ideal = min(_PIPELINE_SLICE_SECONDS * states_per_second, longest / 8)
        if segments := [stride for stride in strides if max(shortest, 2) <= stride <= longest]:
            return Pipeline(threads, min(segments, key=lambda x: abs(math.log(x / ideal))))
    return ONE_THREAD


class Sweep:
    """The sweep over the states of one shape in one format, for any weights.

    The weights are complex arrays: a matrix, and a vector of loops. The sweep for a table stops
    before the last pair, whose stage would overwrite the values of the earlier states.
    """

    def __init__(
        self, shape: Shape, form: Format, threads: int = 1, is_table: bool = False
    ) -> None:
        visited = shape._replace(pairs=shape.pairs[:-1]) if is_table else shape
        self._shape, self._form, self.seconds = shape, form, sweep_seconds(visited, form)
        pipeline = _pipeline(visited, self.seconds, threads)
        self._layout = layout_of(shape, form, pipeline, 0)
        self.states, self._threads = int(self._layout.strides[len(visited.pairs)]), pipeline.threads
        self._segment = pipeline.segment if pipeline.threads > 1 else self.states
        slices = math.ceil(self.seconds * self._segment / self.states / SLICE_SECONDS)
        if pipeline.threads > 1:
            slices = max(slices, _SLICES_PER_THREAD * pipeline.threads)
        self._slices = min(slices, self._segment)
        self._copies = copies_of(shape).tolist()
        is_bipartite = shape.ends_per_pair == 1
        self._arguments = shape.pairs, is_bipartite, shape.has_loops, tuple(form), tuple(pipeline)

    @staticmethod
    def load_kernels() -> None:
        """Load the kernels for residues."""
        from ...kernels.recurrence.compiled import advance, start

        start.load()
        advance.load()

    def _run(self, workspace: NDArray[np.float64], report: Report) -> None:
        """Go through all states."""
        from ...kernels.recurrence.compiled import advance

        def perform(thread: int, segment: int, k: int) -> None:
            first, stop = (
                self._segment * (segment * self._slices + each) // self._slices
                for each in (k, k + 1)
            )
            advance(workspace, *self._arguments, thread, first, stop)
            if thread == 0:
                report(stop)

        if self._threads == 1:
            for k in range(self._slices):
                perform(0, 0, k)
        else:
            # This computes nothing. It compiles the kernel here, where Ctrl-C can interrupt that.
            advance(workspace, *self._arguments, 0, 0, 0)
            run_pipeline(perform, self.states // self._segment, self._slices, self._threads)
            report(self.states)

    def _fields(self, workspace: NDArray[np.float64], report: Report) -> list[float]:
        """Go through all states, and return the fields of the value."""
        self._run(workspace, report)
        return list(final_field(workspace, self._layout, np.arange(self._form.fields)).tolist())

    def _started(self, matrix: Any, loops: Any, modulus: int = 0) -> NDArray[np.float64]:
        from ...kernels.recurrence.compiled import start

        workspace: NDArray[np.float64] = allocate(self._layout.length)
        start(workspace, *self._arguments, matrix, loops, modulus)
        return workspace

    def residue(self, matrix: Any, loops: Any, modulus: int, report: Report) -> int:
        """Return the value modulo a number, for weights that are centred residues."""
        return int(self._fields(self._started(matrix, loops, modulus), report)[0])

    def on_words(self, matrix: Any, loops: Any, report: Report) -> Ball:
        """Return the value in floating point, with its proved error."""
        absolute_sum, *fields = self._fields(self._started(matrix, loops), report)
        if not all(map(math.isfinite, (absolute_sum, *fields))):
            return NO_VALUE
        words = len(fields) // self._form.parts
        parts = (sum(map(mpq, fields[k : k + words])) for k in range(0, len(fields), words))
        radius = absolute_sum * error_bound(self._shape, words, self._form.parts)
        return Ball.around(GaussianRational(*parts), math.log2(radius), proved=True)

    def last_pair_on_words(
        self, matrix: Any, loops: Any, report: Report
    ) -> list[tuple[list[list[float]], float]] | None:
        """Return the value with no copy of the last pair, with one copy, and so on.

        Each is the words of its parts, and its error. The answer is None after an overflow. The
        sweep must have one thread.
        """
        from ...kernels.recurrence.compiled import advance

        workspace, stride = self._started(matrix, loops), int(self._layout.strides[-2])
        parts, length = self._form.parts, -(-self.states // self._slices)
        bound, values = error_bound(self._shape, (self._form.fields - 1) // parts, parts), []
        for start in range(0, self.states, stride):
            for first in range(start, start + stride, length):
                advance(workspace, *self._arguments, 0, first, min(first + length, start + stride))
                report(first)
            fields = final_field(workspace, self._layout, np.arange(self._form.fields))
            if not np.isfinite(fields).all():
                return None
            values.append((fields[1:].reshape(parts, -1).tolist(), float(fields[0]) * bound))
        return values

    def _started_limbs(self, matrices: Any, loops: Any) -> tuple[Any, list[float], float] | None:
        """Return the workspace and what `start_limbs` returns, or None if a scale is extreme."""
        from ...kernels.recurrence.compiled import start_limbs

        workspace = allocate(self._layout.length)
        scale_array, omitted = start_limbs(workspace, *self._arguments, matrices, loops)
        scales = scale_array.tolist()
        is_in_range = all(1 / _MAX_SCALE < scale < _MAX_SCALE for scale in scales)
        return (workspace, scales, omitted) if is_in_range else None

    def _limb_error(self, scales: list[float], omitted: float, uncertainty: float) -> float:
        """Bound the error of any state, in units of its last limb."""
        _, parts, fields, weight_fields, bits = self._form
        limbs, weight_limbs = fields // parts, weight_fields // parts
        omitted = math.ldexp(omitted, -bits * weight_limbs)
        omitted += uncertainty * max(1.0, *scales) ** 2 + _UNDERFLOW
        return limb_error(self._shape, parts, weight_limbs, omitted * 2.0 ** (bits * limbs))

    def on_limbs(
        self,
        matrices: Any,
        loops: Any,
        report: Report,
        uncertainty: float = 0,
        may_round: bool = True,
    ) -> Ball | None:
        """Return the value on limbs, with its proved error.

        Each weight is the sum of its terms along the first axis. Each of its parts may be off by
        `uncertainty`. Unless `may_round` is set, the answer is None if the weights need more limbs
        than the format gives them, and the numbers have more.
        """
        if (started := self._started_limbs(matrices, loops)) is None:
            return NO_VALUE
        workspace, scales, omitted = started
        if omitted and not may_round and self._form.weight_fields < self._form.fields:
            return None
        fields = self._fields(workspace, report)

        parts, bits = self._form.parts, self._form.limb_bits
        limbs, units = len(fields) // parts, self._limb_error(scales, omitted, uncertainty)
        integers = [0] * parts
        for k, limb in enumerate(fields):
            integers[k % parts] = (integers[k % parts] << bits) + int(limb)
        growth = math.prod(map(pow, map(mpq, scales), self._copies))
        unit = 1 / (growth * (mpz(1) << bits * limbs))
        return Ball.around(GaussianRational(*integers), math.log2(units), proved=True).scaled(unit)

    def table_on_limbs(
        self, matrices: Any, loops: Any, report: Report, uncertainty: float, count: int
    ) -> LimbValues | None:
        """Return the values of the last `count` states, or None if the weights are extreme."""
        if (started := self._started_limbs(matrices, loops)) is None:
            return None
        workspace, scales, omitted = started
        self._run(workspace, report)

        parts, width, fields = self._form.parts, self._layout.width, self._form.fields
        first_cell, first_lane = divmod(self.states - count, width)
        cells = workspace[self._layout.values :][: -(-self.states // width) * width * fields]
        cells = cells.reshape(-1, fields // parts, parts, width)[first_cell:]
        limbs = cells.transpose(1, 0, 3, 2).reshape(fields // parts, -1, parts)
        error = self._limb_error(scales, omitted, uncertainty)
        return LimbValues(limbs[:, first_lane : first_lane + count], error, scales)
