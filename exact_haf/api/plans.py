"""Say what a call would cost."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from ..evaluation.options import Precision, Settings
from ..inputs.graphs import is_graph
from ..inputs.molecules import is_molecule
from ..results import Plan
from .hafnians import haf
from .matchings import count_perfect_matchings
from .public import BUILDERS, Builder, documented
from .types import GraphLike


@documented
def plan(
    A: GraphLike,
    precision: Precision = "auto",
    *,
    of: Callable[..., object] | None = None,
    **options: Any,
) -> Plan:
    """Predict the method, time and memory of the call ``of(A, precision, **options)``.

    The value is not computed. A job that would be refused is planned like any other.

    Parameters
    ----------
    A : array_like or graph
        The first argument of the call.
    {precision}
    of : function, optional
        Any computing function of the package, or a method of a `GaussianState`, as in
        ``plan(20, of=state.probabilities)``. The default is `haf`, or `count_perfect_matchings` if
        `A` is a graph object. For the gradient of another function than `haf`, pass for example
        ``functools.partial(gradient, of=perm)``.
    **options
        The keywords of that function, such as `repeats`, and any of those below. They
        describe the planned call. `max_seconds` and `full_output` do not affect it.

    Returns
    -------
    Plan
        The method, the precision, the seconds and the bytes of memory. The time is modelled on AMD
        Zen 4 cores. It leaves out compiling, and any recomputation of a double.

    {options}

    Raises
    ------
    ValueError, TypeError
        If the input or an option is invalid, or if the method cannot handle the input.

    Examples
    --------
    >>> import networkx
    >>> from exact_haf import perm, plan
    >>> plan([[1, 2], [3, 4]], of=perm).method
    'glynn'
    >>> plan(networkx.grid_2d_graph(30, 30)).method
    'pfaffian'
    """
    if of is None:
        first = A[0] if isinstance(A, list | tuple) and A else A
        of = count_perfect_matchings if is_graph(first) or is_molecule(first) else haf
    if isinstance(of, partial) and not of.args:
        options, of = of.keywords | options, of.func
    if inspect.ismethod(of) and of.__func__ in BUILDERS:
        builder: Builder = partial(BUILDERS[of.__func__], of.__self__)
    elif of in (functions := [f for f in BUILDERS if "." not in f.__qualname__]):
        builder = BUILDERS[of]
    else:
        names = ", ".join(function.__name__ for function in functions)
        raise TypeError(
            f"of must be one of the functions {names}, or a method of a GaussianState such as "
            f"state.probabilities, not {of!r}"
        )
    own_names = inspect.getfullargspec(builder).kwonlyargs
    own_keywords = {name: options.pop(name) for name in own_names if name in options}
    options.pop("full_output", None)  # it changes only the form of what the call returns
    return builder(A, Settings.of(precision, options), **own_keywords).plan()
