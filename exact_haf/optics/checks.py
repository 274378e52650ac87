"""Check that a covariance matrix is physical. Doubles suffice for that.

V is the covariance matrix in units of the vacuum's, and its rows are x_1, ..., x_M, p_1, ..., p_M.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arithmetic.rounding import DOUBLE_BITS
from ..inputs.symmetry import tolerance
from ..kernels.recurrence.bounds import UNIT_ROUNDOFF

# Beyond this, doubles could not tell a physical matrix from any other. It is 120 dB of squeezing.
MAX_VARIANCE = 1e12
# An entry counts as rounded if it may be off by this many units in its last place.
ROUNDING_UNITS = 32


def _symplectic_form(modes: int) -> NDArray[np.float64]:
    return np.eye(2 * modes, k=modes) - np.eye(2 * modes, k=-modes)


def _is_physical(V: NDArray[np.float64], bits: int) -> bool:
    """Test the uncertainty relation V + iΩ >= 0, up to the rounding of entries of these bits."""
    slack = 2 * ROUNDING_UNITS * len(V) * UNIT_ROUNDOFF * abs(V.diagonal())
    if 0 < bits <= DOUBLE_BITS:
        slack += tolerance(bits) * (1 if bits == DOUBLE_BITS else abs(V).sum(axis=1))
    try:
        np.linalg.cholesky(V + 1j * _symplectic_form(len(V) // 2) + np.diag(slack))
        np.linalg.cholesky(V + np.eye(len(V)))
    except np.linalg.LinAlgError:
        return False
    return True


def check_physical(V: NDArray[np.float64], hbar: float, bits: int) -> None:
    """Raise ValueError for an unphysical matrix, and name the likely cause."""
    if not (largest := abs(V).max()) <= MAX_VARIANCE:
        raise ValueError(
            f"cov has an entry of {largest:.3g} times the vacuum's variance hbar/2 = {hbar / 2:g}, "
            f"which exceeds the limit of {MAX_VARIANCE:g}. Check hbar"
        )
    if _is_physical(V, bits):
        return
    problem, lowest = "cov is not physical", np.linalg.eigvalsh(V)[0]
    if lowest <= 0:
        raise ValueError(
            f"{problem}: it is not positive definite, "
            f"as it has the eigenvalue {lowest * hbar / 2:.3g}"
        )

    def smallest_symplectic_eigenvalue(matrix: Any) -> float:
        return float(abs(np.linalg.eigvals(_symplectic_form(len(V) // 2) @ matrix)).min())

    rows = np.arange(len(V)).reshape(-1, 2).T.ravel()
    reordered, smallest = V[np.ix_(rows, rows)], smallest_symplectic_eigenvalue(V)
    order = "The rows must be in xxpp order: first the x of all modes, then their p"
    if _is_physical(reordered, bits):
        advice = f"It seems to be in xpxp order. {order}"
    elif smallest > 0.999:
        advice = (
            f"It misses by only {1 - smallest:.1e} of that, so its entries may have been rounded "
            "to too few digits"
        )
    else:
        advice = (
            f"It would be physical for hbar={hbar * smallest:.6g} or less, so check hbar: the "
            f"vacuum has cov = hbar/2 I. {order}"
        )
    raise ValueError(
        f"{problem} for hbar={hbar:g}: its smallest symplectic eigenvalue, "
        f"{smallest * hbar / 2:.12g}, is below hbar/2. {advice}"
    )


def sensitivities(variances: NDArray[Any], K: NDArray[Any]) -> NDArray[Any]:
    """Return by how much each entry of C moves, per relative change in a matrix of these variances.

    K is the inverse of (V + I) / 2, and so moves by K dV K / 2.
    """
    by_row = abs(K) @ np.sqrt(abs(variances))
    by_mode = by_row.reshape(2, -1).max(axis=0)
    return np.outer(by_mode, by_mode)
