"""The four number types on SIMD lanes, with the memory accesses and loops that kernels need.

Each is a subclass of `Ring`, and the dtype of a kernel's input selects one.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import ClassVar

from llvmlite import ir
from numba import types

from .cpu import WIDTH
from .numbers import DOUBLES, INTEGER, INTEGERS, Index, Mod64, Number, loop

# A workspace is an array of slots, each of which holds one number per lane. Two are reserved.
MODULUS = 0  # the modulus p of each lane
INVERSE = 1  # 1 / p, as a double
FIRST_FREE_SLOT = 2

# Adding and then subtracting this constant rounds a double to an integer. That works even on CPUs
# without a rounding instruction.
ROUNDER = 1.5 * 2.0**52


class Ring:
    """Emits the code that works on one workspace with one number type.

    It exists only at compile time. `ring[slot]` emits a load, and `ring[slot] = x` emits a store.
    """

    parts: ClassVar[int] = 1  # the vectors in one number
    is_exact: ClassVar[bool] = False  # whether the numbers are integers
    is_modular: ClassVar[bool] = False  # whether they need reduction
    is_mod64: ClassVar[bool] = False
    _vector: ClassVar[ir.VectorType] = DOUBLES
    _number: ClassVar[type[Number]] = Number

    def __init__(self, builder: ir.IRBuilder, workspace: ir.Value) -> None:
        self.builder = builder
        self.workspace = builder.bitcast(workspace, self._vector.as_pointer())

    @classmethod
    def layout(cls) -> ir.ArrayType:
        """Return the LLVM type of a number: an array with one vector per part."""
        return ir.ArrayType(cls._vector, cls.parts)

    def index(self, value: int) -> Index:
        return Index(self.builder, INTEGER(value))

    def number(self, parts: Iterable[ir.Value]) -> Number:
        return self._number(self.builder, tuple(parts))

    def constant(self, value: float) -> Number:
        """Return a real constant in every lane."""
        return self.number(self._vector([part] * WIDTH) for part in (value, 0.0)[: self.parts])

    def broadcast(self, k: Index) -> Number:
        """Return the run-time integer k in every lane. This does not support mod64."""
        lane = self.builder.insert_element(
            DOUBLES(None), self.builder.sitofp(k.value, ir.DoubleType()), INTEGER(0)
        )
        every = self.builder.shuffle_vector(lane, lane, ir.VectorType(ir.IntType(32), WIDTH)(None))
        return Number(self.builder, (every, *self.constant(0.0).parts[1:]))

    def _addresses(self, slot: Index) -> list[ir.Value]:
        first = self.builder.mul(slot.value, INTEGER(self.parts))
        base = self.builder.gep(self.workspace, [first], inbounds=True)
        return [self.builder.gep(base, [INTEGER(i)], inbounds=True) for i in range(self.parts)]

    def __getitem__(self, slot: Index) -> Number:
        return self.number(self.builder.load(at, align=8 * WIDTH) for at in self._addresses(slot))

    def __setitem__(self, slot: Index, number: Number) -> None:
        for part, at in zip(number.parts, self._addresses(slot), strict=True):
            self.builder.store(part, at, align=8 * WIDTH)

    def reducer(self) -> Callable[[Number], Number]:
        """Return the function that reduces a number. Only residues need one."""
        return lambda x: x

    loop = staticmethod(loop)

    @contextmanager
    def when(self, index: Index, relation: str, value: int) -> Iterator[None]:
        """Emit code that runs only if a comparison such as `index < value` is true at run time."""
        with self.builder.if_then(self.builder.icmp_signed(relation, index.value, INTEGER(value))):
            yield

    @contextmanager
    def section(self) -> Iterator[Callable[[], None]]:
        """Emit a section of code, and yield a function that emits a jump to the end of it."""
        after = self.builder.append_basic_block()
        yield lambda: self.builder.branch(after)
        self.builder.branch(after)
        self.builder.position_at_end(after)

    def forget_loads(self) -> None:
        """Make LLVM repeat later loads instead of reusing earlier ones. No instruction results."""
        self.builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)

    def align_spills(self) -> None:
        """Align the stack, so that the vectors that LLVM spills do not straddle cache lines."""
        self.builder.function.attributes.alignstack = 8 * WIDTH


class RealRing(Ring):
    """Real doubles."""


class ComplexRing(Ring):
    """Complex doubles, with one vector for each part."""

    parts = 2


class ResidueRing(Ring):
    """Residues, stored as doubles and centred on zero. Each lane has its own modulus."""

    is_exact = is_modular = True

    def reducer(self) -> Callable[[Number], Number]:
        """The reduction is exact if |x| + p <= 2^53, and its result is at most p/2 + 2 in size."""
        modulus, inverse = self[self.index(MODULUS)], self[self.index(INVERSE)]
        rounder = self.constant(ROUNDER)
        return lambda x: x.plus_product(rounder - rounder.plus_product(x, inverse), modulus)


class Mod64Ring(Ring):
    """Integers modulo 2^64, which need no reduction."""

    is_exact = is_mod64 = True
    _vector, _number = INTEGERS, Mod64

    def constant(self, value: float) -> Number:
        return super().constant(int(value))


RINGS: dict[types.Type, type[Ring]] = {
    types.float64: RealRing,
    types.complex128: ComplexRing,
    types.int64: ResidueRing,
    types.uint64: Mod64Ring,
}
