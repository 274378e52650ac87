"""The parts of the docstrings that several public functions share, each written once.

A docstring has a line such as `{options}` where the part of that name belongs.
"""

import inspect

from ..methods.registry import PURPOSES

_METHODS = "\n".join(f'    - "{name}", for {purpose}' for name, purpose in sorted(PURPOSES.items()))

_PARTS = {
    "entries": """\
    Entries may be integers, floats, complex numbers, Fractions, Decimals, exact strings such
    as "1/3" or "0.1", or numbers of gmpy2, mpmath, python-flint or SymPy. They may be in
    nested lists, an array, a DataFrame, a tensor or a SciPy sparse matrix. No entry is
    rounded on input. If some entries are balls (arb, acb or mpmath.iv), the result is a ball
    of that library, which contains the value for every matrix in the input.""",
    "graph": """\
G : graph, molecule or matrix
    An undirected graph or multigraph of NetworkX, igraph or rustworkx, or a dense or sparse
    adjacency matrix. Parallel edges count separately, and self-loops are ignored.
    The perfect matchings of an RDKit molecule are its Kekulé structures. Its matchings of any
    size are those of its heavy atoms.""",
    "graphs": """\
    A list, a tuple or an iterator of graphs is computed in one call, which is faster.""",
    "weight": """\
weight : hashable, optional
    The name of an edge attribute, which is 1 where it is missing. A matching then counts as
    the product of its edges' weights. The entries of a matrix are always its weights.""",
    "precision": """\
precision : {"auto", "exact", "mp", "quad", "double"}, default "auto"
    "exact" gives the value itself: an int, a Fraction or a GaussianRational.
    "mp" gives an mpf or mpc of mpmath, correctly rounded to `dps` digits.
    "quad" gives the same, correctly rounded to 113 bits.
    "double" gives a float or a complex, and warns if it may miss `rtol`.
    "auto" means "exact" for exact entries, and "mp" for multiple-precision floats. For other
    floats it gives a double, which is recomputed if it may miss `rtol`. If no double can hold
    the value or meet `rtol`, that result is an mpf or mpc.
    By default the error of a double is proved up to order 24, and may be only estimated beyond
    that; `Result.proved` tells. With method="powertrace", "mp" and "quad" keep the rounding
    errors of that formula.""",
    "irrational precision": """\
precision : {"auto", "mp", "quad", "double"}, default "auto"
    "mp" gives numbers of mpmath, correctly rounded to `dps` digits, and "quad" to 113 bits.
    "double" gives doubles with a proved error. "auto" means "mp" for multiple-precision floats.
    For other entries it gives doubles, or numbers of mpmath if no double can hold the value or
    meet `rtol`. "exact" is an error, because the value is as a rule irrational.""",
    "post_select": """\
post_select : dict, optional
    The number of photons that was detected in some modes, such as {0: 2}. The modes count from
    0. The result is not renormalised, so it also holds the probability of that outcome.""",
    "table promise": """\
    A double is within `rtol` of its own size, or within 2^-53 of the largest entry, whichever
    is wider. With `full_output`, the array is the `value` of a `Result`, whose `error` has the
    relative error of each entry. A table uses no executor and no checkpoint.""",
    "other options": """\
Other Parameters
----------------
dps, rtol, threads, executor, checkpoint, progress, max_seconds, verify
    As for `haf`.

Raises
------
ValueError, TypeError
    If the input or an option is invalid.
TooExpensiveError
    If the job would exceed `max_seconds` or the usable memory.
OverflowError
    If precision="double" was asked for, and a value exceeds the range of doubles.""",
    "full_output": """\
full_output : bool, default False
    Whether to return a `Result`, which also holds the error, the method and the time.""",
    "options": f"""\
Other Parameters
----------------
method : str or PowerTrace, default "auto"
    "auto" takes the fastest method that reaches the requested precision. The others are:

{_METHODS}
dps : int, optional
    The decimal digits of precision="mp", which this option implies. The default is 50, or
    `mpmath.mp.dps` if that is larger.
rtol : float, default 1e-10
    The relative error that a double must meet.
modulus : int, optional
    Return the exact value modulo this integer, which must be at least 2. The denominators of
    the entries must be invertible modulo it.
threads : int, optional
    The number of threads. The default is one per usable core. With an `executor`, this is the
    number of its workers, and overrides the number that it reports.
executor : concurrent.futures.Executor or dask.distributed.Client, optional
    Send long sums to these workers. The executor is left open.
checkpoint : str or path, optional
    Save the progress of long sums in this file. The same call then resumes from it.
progress : bool or callable, optional
    True always shows a progress bar, and False never does. By default, a terminal or notebook
    shows one after two seconds. A function is called as ``progress(done, total)``.
max_seconds : float or None, default 86400
    Refuse a job that is predicted to take longer than this. None lifts the limit.
verify : bool, default False
    Check the value by a second, independent computation.""",
    "raises": """\
Raises
------
ValueError, TypeError
    If the input or an option is invalid, if the method cannot handle the input, or if the
    checkpoint belongs to another problem, is damaged or is in use.
TooExpensiveError
    If the job would exceed `max_seconds` or the usable memory.
OverflowError
    If precision="double" was asked for, and the value exceeds the range of doubles.
ArithmeticError
    If `verify` finds two different values.

Warns
-----
PrecisionWarning
    If the result may miss `rtol` or has underflowed, or if a matrix is only nearly symmetric.""",
}


def filled_in(docstring: str | None) -> str | None:
    """Replace each line that names a shared part by that part. Under `python -OO` there is none."""
    if docstring is None:
        return None
    parts = {f"{{{name}}}": text for name, text in _PARTS.items()}
    lines = inspect.cleandoc(docstring).splitlines()
    return "\n".join(parts.get(line.strip(), line) for line in lines)
