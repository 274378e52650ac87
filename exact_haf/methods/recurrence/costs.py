"""Predict the time and the memory of one sweep.

The constants were fitted on a Zen 3 core, where they are within 40% for 4,000 to a million states,
and then scaled to a Zen 4 core by the times of elimination.
"""

from ...kernels.recurrence.formats import Format, numbers_per_cell
from ...kernels.recurrence.layout import ONE_THREAD, layout_of
from ...kernels.recurrence.pairs import COUNT, Shape, state_count
from ...problem.graph import Problem

# The time in Python for one step.
STEP_SECONDS = 2e-4

# The time of a state is a constant, plus one per pair, plus one per term and cell.
_STATE_SECONDS, _PAIR_SECONDS = 1.2e-8, 1.4e-9
# The last of these, for each number type of a fixed length.
_TERM_SECONDS = (4.6e-10, 6.6e-10, 9.3e-10, 1.2e-9, 2.2e-9, 2.9e-9, 9.2e-9, 5e-9, 1.7e-8)
# For limbs, that time is per product of two limbs, real or complex. Starting and finishing the sum
# of one product takes as long as so many terms.
_LIMB_SECONDS, _LIMB_START_TERMS = (3.5e-10, 5.4e-10), 3
# The kernel for problems without repeats takes this much per state, and per square of the pairs.
_DENSE_STATE_SECONDS, _DENSE_PAIR_SECONDS = 6e-9, 6e-11

# The addresses in a workspace must fit in 64 bits. No machine has the memory for this many states.
_MAX_STATES = 2.0**50


def min_state_seconds(problem: Problem) -> float:
    """Return a lower bound on the time of one state, by either kernel."""
    return min(_STATE_SECONDS, _DENSE_STATE_SECONDS) + _DENSE_PAIR_SECONDS * len(problem.rows) / 2


def sweep_seconds(shape: Shape, form: Format) -> float:
    """Predict the time of one sweep on one core."""
    counts = shape.pairs[:, COUNT]
    # A pair of c copies gives terms to a share c / (c + 1) of the states. The same share of the
    # states computes the numbers of that pair.
    used_share = float((counts / (counts + 1)).mean())
    sums = 2 if shape.has_loops else 1
    terms = 1 + used_share * (shape.terms - 1) + (1 if shape.has_repeats else 0)
    width = numbers_per_cell(form)
    blocks = -(-(shape.terms - sums) // width)
    cells = max(1, blocks * (1 - (1 - used_share) ** (width // shape.ends_per_pair)))
    if form.limb_bits:
        limbs, weight_limbs = form.fields // form.parts, form.weight_fields // form.parts
        products = weight_limbs * (limbs - (weight_limbs - 1) / 2)
        per_cell = _LIMB_SECONDS[form.parts - 1] * products * (terms + _LIMB_START_TERMS)
    else:
        per_cell = _TERM_SECONDS[form.number_type] * terms
    per_state = _STATE_SECONDS + _PAIR_SECONDS * len(counts) + sums * cells * per_cell
    return state_count(shape.pairs) * per_state


def sweep_memory(shape: Shape, form: Format) -> float:
    """Return the bytes of the workspace for one thread."""
    if (states := state_count(shape.pairs)) > _MAX_STATES:
        return 8 * states * form.fields
    return 8.0 * int(layout_of(shape, form, ONE_THREAD, 0).length)


def dense_seconds(shape: Shape) -> float:
    """Predict the time of one sweep by the kernel for problems without repeats."""
    per_state = _DENSE_STATE_SECONDS + _DENSE_PAIR_SECONDS * len(shape.pairs) ** 2
    return state_count(shape.pairs) * per_state * (2 if shape.has_loops else 1)
