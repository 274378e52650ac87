"""Convert the numbers that a user passes to arrays, without losing a digit."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ..arithmetic.gaussian import GaussianRational, parts
from ..arithmetic.intervals import FLINT, MPMATH
from ..extras import comes_from
from ..problem.weights import rationals
from ..results import warn
from .text import MAX_EXPONENT, parse_number, shorten

_MAX_BINARY_EXPONENT = MAX_EXPONENT * 10 // 3
_MPFR, _MPC = type(gmpy2.mpfr()), type(gmpy2.mpc())
_PLAIN_CONTAINERS = (np.ndarray, list, tuple)
_BY_PRIORITY = ("exact", "double", "mp")


@dataclass(frozen=True)
class EntryType:
    """What the types of the entries imply for the result. `|` combines two of these."""

    precision: str = "exact"  # what precision="auto" stands for
    is_complex: bool = False
    bits: int = 0  # of the widest floating-point significand
    ball_library: str = ""  # set if some entries are balls

    def __or__(self, other: "EntryType") -> "EntryType":
        precision = max(self.precision, other.precision, key=_BY_PRIORITY.index)
        library = self.ball_library or other.ball_library
        if other.ball_library not in ("", library):
            raise TypeError(f"the balls come from both {FLINT} and {MPMATH}; use only one of them")
        is_complex = self.is_complex or other.is_complex
        return EntryType(precision, is_complex, max(self.bits, other.bits), library)


EXACT = EntryType()
_COMPLEX = EntryType(is_complex=True)


class _Number(NamedTuple):
    """The exact parts of a number, and its type. A ball also has a radius for each part."""

    real: Any
    imag: Any
    entry_type: EntryType
    real_radius: Any = 0
    imag_radius: Any = 0


@lru_cache(256)
def _multiple_precision_type(bits: int, is_complex: bool = False) -> EntryType:
    return EntryType("mp", is_complex, max(53, bits))


def _dyadic(mantissa: Any, exponent: Any) -> Any:
    """Return mantissa * 2^exponent."""
    if abs(exponent) > _MAX_BINARY_EXPONENT + mantissa.bit_length():
        raise ValueError(f"its exponent exceeds the limit of {MAX_EXPONENT} decimal places")
    return mpq(mantissa, 1 << -exponent) if exponent < 0 else mpq(mantissa << exponent)


def _from_mantissa_and_exponent(mantissa: Any, exponent: Any) -> _Number:
    """Convert a multiple-precision float."""
    return _Number(_dyadic(mantissa, exponent), 0, _multiple_precision_type(mantissa.bit_length()))


def _from_parts(real: Any, imag: Any) -> _Number:
    x, y = _number(real), _number(imag)
    entry_type = x.entry_type | y.entry_type | _COMPLEX
    return _Number(x.real, y.real, entry_type, x.real_radius, y.real_radius)


def _not_finite(x: Any) -> ValueError:
    return ValueError(f"it is {x}; replace it with a finite number")


def _from_mpmath(x: Any) -> _Number:
    if not hasattr(x, "_mpc_"):
        return _Number(_from_tuple(x._mpf_, x), 0, _multiple_precision_type(x._mpf_[3]))
    real, imag = x._mpc_
    entry_type = _multiple_precision_type(max(real[3], imag[3]), True)
    return _Number(_from_tuple(real, x), _from_tuple(imag, x), entry_type)


def _from_tuple(number: Any, entry: Any) -> Any:
    """Convert mpmath's (sign, mantissa, exponent, length), which is a part of `entry`."""
    sign, mantissa, exponent, _ = number
    if not mantissa and exponent:
        raise _not_finite(entry)
    return _dyadic(-mantissa if sign else mantissa, exponent)


def _from_interval(x: Any) -> _Number:
    """Convert an interval of mpmath.iv. Even a single point counts as a ball."""
    if not hasattr(x, "_mpi_"):
        return _from_parts(x.real, x.imag)
    low, high = (_from_tuple(end, x) for end in x._mpi_)
    entry_type = _multiple_precision_type(max(end[3] for end in x._mpi_))
    return _Number(
        (low + high) / 2, 0, replace(entry_type, ball_library=MPMATH), abs(high - low) / 2
    )


def _from_sympy(x: Any) -> _Number:
    if x.is_Float:
        return _from_mpmath(x)
    real, imag = x.as_real_imag()
    if all(part.is_Rational or part.is_Float for part in (real, imag)):
        return _from_parts(real, imag) if imag else _number(real)
    if not x.is_number:
        raise TypeError(
            f"{shorten(str(x))} is symbolic, not a number; give its symbols values with .subs"
        )
    if not x.evalf().is_finite:
        raise _not_finite(x)
    raise TypeError(f"{shorten(str(x))} is not rational or a float; evaluate it with .evalf(50)")


def _from_flint(x: Any) -> _Number:
    name = type(x).__name__
    if name in ("fmpz", "fmpq"):
        return _Number(mpq(int(x.numerator), int(x.denominator)), 0, EXACT)
    if name == "acb":
        return _from_parts(x.real, x.imag)
    if name not in ("arb", "arf"):
        is_residue = name in ("nmod", "fmpz_mod")
        advice = "pass int(x), with modulus= if necessary" if is_residue else "convert it first"
        raise TypeError(f"an {name} is not a rational number; {advice}")
    if not x.is_finite():
        raise _not_finite(x)
    if name == "arb" and not x.is_exact():
        mid, radius = _from_flint(x.mid()), _from_flint(x.rad())
        return _Number(mid.real, 0, replace(mid.entry_type, ball_library=FLINT), radius.real)
    return _from_mantissa_and_exponent(*map(int, x.man_exp()))


def _from_torch(tensor: Any) -> NDArray[Any]:
    """Convert a PyTorch tensor to an array. It may be on any device, or be a conjugate view."""
    if tensor.requires_grad:
        warn(
            "a tensor requires a gradient, but the result is a plain number through which none "
            "flows. If you need only the value, pass tensor.detach()",
            UserWarning,
        )
    if str(tensor.dtype).startswith(("torch.bfloat", "torch.float8")):  # NumPy lacks these types
        tensor = tensor.float()
    return np.asarray(tensor.numpy(force=True))


def _number(x: Any) -> _Number:
    """Convert any supported number."""
    if isinstance(x, int | np.integer | np.bool_):
        return _Number(int(x), 0, EXACT)
    if comes_from("mpmath", x) and (hasattr(x, "_mpc_") or hasattr(x, "_mpf_")):
        return _from_mpmath(x)  # this is tested early, because such matrices are common and large
    if isinstance(x, float | np.floating):
        if not np.isfinite(x):
            raise _not_finite(x)
        return _Number(mpq(*x.as_integer_ratio()), 0, _type_of(np.dtype(type(x))))
    if isinstance(x, complex | np.complexfloating | _MPC):
        return _from_parts(x.real, x.imag)
    if isinstance(x, Fraction | numbers.Rational):
        return _Number(mpq(int(x.numerator), int(x.denominator)), 0, EXACT)
    if isinstance(x, GaussianRational):
        return _Number(*parts(x), _COMPLEX)
    if isinstance(x, str | Decimal):
        real, *imag = parse_number(str(x))
        return _Number(real, imag[0], _COMPLEX) if imag else _Number(real, 0, EXACT)
    if isinstance(x, _MPFR):
        if not gmpy2.is_finite(x):
            raise _not_finite(x)
        return _from_mantissa_and_exponent(*x.as_mantissa_exp())
    if comes_from("sympy", x) and hasattr(x, "as_real_imag"):
        return _from_sympy(x)
    if comes_from("flint", x):
        return _from_flint(x)
    if hasattr(x, "_mpf_") or hasattr(x, "_mpc_"):
        return _from_mpmath(x)
    if hasattr(x, "_mpci_"):
        return _from_interval(x)
    if hasattr(x, "__array__") and getattr(x, "ndim", None) == 0 and not isinstance(x, np.generic):
        return _number(as_array(x, "it")[()])
    raise TypeError(f"{shorten(repr(x))} is a {type(x).__name__}; replace it with a number")


def _type_of(dtype: np.dtype[Any]) -> EntryType:
    if dtype.kind not in "fc":
        return EXACT
    return EntryType("double", dtype.kind == "c", np.finfo(dtype).nmant + 1)


def downcast(raw: NDArray[Any]) -> NDArray[Any]:
    """Convert an array of objects to a machine type, if one holds them all exactly."""
    types = set(map(type, raw.flat)) if raw.dtype == object and raw.size else {object}
    if types <= {float, np.float64}:
        return raw.astype(np.float64)
    if types <= {float, np.float64, complex, np.complex128}:
        return raw.astype(np.complex128)
    if types <= {int, bool} and raw.max() < 2**62 and raw.min() > -(2**62):
        return raw.astype(np.int64)
    return raw


def exact_values(raw: NDArray[Any], name: Callable[[int], str]) -> tuple[NDArray[Any], EntryType]:
    """Convert a flat array to [part, entry] of dtype int64, float64 or object (int and mpq).

    There are two parts if the entries are of a complex type. If some are balls, there are four:
    the parts of the midpoints, and then their radii. `name(k)` names entry k in errors.
    """
    raw = downcast(raw)
    entry_type = _type_of(raw.dtype)
    if raw.dtype.kind in "biu" and np.can_cast(raw.dtype, np.int64):
        return raw.astype(np.int64)[None], entry_type
    if 0 < entry_type.bits <= 53 and np.isfinite(raw).all():
        return np.array(
            [raw.real, raw.imag] if entry_type.is_complex else [raw], np.float64
        ), entry_type
    if raw.dtype.kind in "mMV":
        raise TypeError(f"entries of dtype {raw.dtype} are not numbers")

    values, entry_types = np.zeros((4, len(raw)), object), set()
    for k, x in enumerate(raw):
        try:
            values[0, k], values[1, k], seen, values[2, k], values[3, k] = _number(x)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name(k)}: {error}") from None
        entry_types.add(seen)
    for seen in entry_types:
        entry_type |= seen
    if not entry_type.ball_library:
        values = values[: 2 if entry_type.is_complex else 1]
    return values, entry_type


def _unwrapped(A: Any, name: str) -> Any:
    """Convert another library's matrix to an array or a list. Anything else stays as it is."""
    if is_sparse(A):
        raise TypeError(f"{name} cannot be sparse here; pass {name}.toarray()")
    if hasattr(A, "itertuples"):  # a DataFrame, whose columns may differ in type
        if len(set(A.dtypes)) == 1:
            return A.to_numpy()
        return np.array(list(A.itertuples(index=False, name=None)), object).reshape(A.shape)
    if comes_from("torch", A) and hasattr(A, "requires_grad"):
        return _from_torch(A)
    if comes_from("igraph", A) and hasattr(A, "shape"):  # the matrix that get_adjacency returns
        return A.data
    if any(comes_from(library, A) for library in ("flint", "mpmath", "sympy")):
        return A.tolist() if hasattr(A, "tolist") else A
    return np.asarray(A) if hasattr(A, "__array__") else A


def as_array(A: Any, name: str, expected: str = "an array or a nested list") -> NDArray[Any]:
    """Return an array of the user's own numbers. `np.asarray` would round a list of mixed types."""
    if np.ma.is_masked(A):
        raise ValueError(f"{name} has masked entries; fill them, as with {name}.filled(0)")
    if type(A) not in _PLAIN_CONTAINERS:
        A = _unwrapped(A, name)
    if isinstance(A, np.ndarray):
        return np.asarray(A)
    if not isinstance(A, list | tuple | range):
        advice = ""
        if "Graph" in type(A).__name__:
            advice = "; to count the matchings of a graph, use count_perfect_matchings"
        raise TypeError(f"{name} must be {expected}, not {type(A).__name__}{advice}")
    if not any(isinstance(row, list | tuple | range) or np.ndim(row) for row in A):
        return np.fromiter(A, object, len(A))
    rows = [as_array(row, f"{name}[{i}]") for i, row in enumerate(A)]
    for i, row in enumerate(rows):
        if row.shape != rows[0].shape:
            raise ValueError(
                f"{name} is ragged: item {i} has shape {row.shape}, but item 0 {rows[0].shape}"
            )
    if len({row.dtype for row in rows}) > 1:
        rows = [row.astype(object) for row in rows]
    return np.stack(rows)


def is_sparse(A: Any) -> bool:
    """Whether this is a sparse matrix of SciPy. For other objects, SciPy is not imported."""
    if type(A) in _PLAIN_CONTAINERS or not comes_from("scipy.sparse", A):
        return False
    import scipy.sparse

    return bool(scipy.sparse.issparse(A))


def check_denominators(weights: NDArray[Any], modulus: int) -> None:
    """Raise ValueError if a weight has no residue modulo the user's modulus."""
    if weights.dtype.kind == "i":
        return
    for x in rationals(weights).flat:
        if math.gcd(x.denominator, modulus) != 1:
            raise ValueError(
                f"the entry {shorten(str(x))} has no value under this modulus: "
                "its denominator has no inverse"
            )


def as_vector(x: Any, name: str, length: int, may_be_stack: bool = False) -> NDArray[Any]:
    """Return a row, a column or a flat vector as a flat one.

    `may_be_stack` says that the caller also takes stacks, so the error mentions them.
    """
    array = as_array(x, name)
    if array.shape not in ((length,), (length, 1), (1, length)):
        alternative = "or a stack of such vectors, " if may_be_stack else ""
        raise ValueError(
            f"{name} must be a vector of length {length}, {alternative}but has shape {array.shape}"
        )
    return array.ravel()
