"""Three kinds of number on SIMD lanes: residues, reals and complex numbers.

These classes run at compile time. An operation on a `Number` emits the LLVM instructions that
perform it on every lane, so a Python loop over numbers is an unrolled loop in the kernel.
"""

import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features


def _vector_unit() -> tuple[int, int]:
    """Doubles per register, and registers, of the CPU that Numba compiles for."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    enabled = features.split(",")
    if "+avx512f" in enabled:
        return 8, 32
    if "+avx" in enabled:
        return 4, 16
    return 2, 32 if platform.machine().lower() in ("arm64", "aarch64") else 16


WIDTH, REGISTERS = _vector_unit()
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGER = ir.IntType(64)

# A workspace is an array of slots, each one number per lane. These two are reserved.
MODULUS, INVERSE = 0, 1
FIRST_FREE_SLOT = 2

# Adding and subtracting this rounds to an integer, on CPUs without a rounding instruction too.
_ROUNDER = 1.5 * 2.0**52


@dataclass(frozen=True, eq=False)
class Index:
    """An integer known at run time, the same in every lane."""

    builder: ir.IRBuilder
    value: ir.Value

    def _apply(self, operation: Callable[..., ir.Value], other: "Index | int") -> "Index":
        operand = other.value if isinstance(other, Index) else _INTEGER(other)
        return Index(self.builder, operation(self.value, operand))

    def __add__(self, other: "Index | int") -> "Index":
        return self._apply(self.builder.add, other)

    def __sub__(self, other: "Index | int") -> "Index":
        return self._apply(self.builder.sub, other)

    def __mul__(self, other: "Index | int") -> "Index":
        return self._apply(self.builder.mul, other)

    def __mod__(self, other: int) -> "Index":
        """A negative index counts as a huge one, so the remainder is never negative."""
        return self._apply(self.builder.urem, other)

    def minimum(self, other: "Index") -> "Index":
        smaller = self.builder.icmp_signed("<", self.value, other.value)
        return Index(self.builder, self.builder.select(smaller, self.value, other.value))


@dataclass(frozen=True, eq=False)
class Number:
    """One number per lane: a vector of doubles, or two for the parts of a complex number."""

    builder: ir.IRBuilder
    parts: tuple[ir.Value, ...]

    def _map(self, operation: Callable[..., ir.Value], *others: "Number") -> "Number":
        parts = map(operation, self.parts, *(other.parts for other in others))
        return Number(self.builder, tuple(parts))

    def _call(self, name: str, *vectors: ir.Value) -> ir.Value:
        kind = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
        name = f"llvm.{name}.v{WIDTH}f64"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, vectors)

    def split(self) -> list["Number"]:
        """The real part and, if there is one, the imaginary part."""
        return [Number(self.builder, (part,)) for part in self.parts]

    def join(self, imag: "Number") -> "Number":
        return Number(self.builder, self.parts + imag.parts)

    def __add__(self, other: "Number") -> "Number":
        return self._map(self.builder.fadd, other)

    def __sub__(self, other: "Number") -> "Number":
        return self._map(self.builder.fsub, other)

    def __neg__(self) -> "Number":
        return self._map(self.builder.fneg)

    def __mul__(self, other: "Number") -> "Number":
        # -0.0 is the identity of addition, so LLVM turns this into a plain product.
        return self._map(lambda _: VECTOR([-0.0] * WIDTH)).plus_product(self, other)

    def plus_product(self, x: "Number", y: "Number") -> "Number":
        """self + x y, fused where the CPU can."""

        def fused(a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
            return self._call("fmuladd", a, b, c)

        if len(self.parts) == 1:
            return x._map(fused, y, self)
        (a, b), (c, d), (real, imag) = x.parts, y.parts, self.parts
        real = fused(self.builder.fneg(b), d, fused(a, c, real))
        return Number(self.builder, (real, fused(b, c, fused(a, d, imag))))

    def plus_magnitude(self, x: "Number", y: "Number") -> "Number":
        """self + |x| |y| in the real part, where |x| is |Re x| + |Im x|."""
        total = self._call("fmuladd", x._norm(), y._norm(), self.parts[0])
        return Number(self.builder, (total, *self.parts[1:]))

    def _norm(self) -> ir.Value:
        sizes = [self._call("fabs", part) for part in self.parts]
        return self.builder.fadd(*sizes) if len(sizes) == 2 else sizes[0]


class Variable:
    """A number that changes in a run-time loop. LLVM keeps it in registers."""

    def __init__(self, initial: Number) -> None:
        self._builder = initial.builder
        self._cells = [cgutils.alloca_once(self._builder, VECTOR) for _ in initial.parts]
        self.value = initial

    @property
    def value(self) -> Number:
        return Number(self._builder, tuple(self._builder.load(cell) for cell in self._cells))

    @value.setter
    def value(self, number: Number) -> None:
        for part, cell in zip(number.parts, self._cells, strict=True):
            self._builder.store(part, cell)


def part_count(dtype: types.Type) -> int:
    return 2 if dtype == types.complex128 else 1


class Ring:
    """A workspace and its arithmetic. The dtype of a kernel's input says which numbers it holds.

    int64: residues, kept as doubles and centred on zero. float64: reals. complex128: complex.
    """

    def __init__(self, builder: ir.IRBuilder, dtype: types.Type, workspace: ir.Value) -> None:
        self.builder = builder
        self.dtype = dtype
        self.is_modular = dtype == types.int64
        self.parts = part_count(dtype)
        self.workspace = builder.bitcast(workspace, VECTOR.as_pointer())

    def index(self, value: int) -> Index:
        return Index(self.builder, _INTEGER(value))

    def constant(self, value: float) -> Number:
        parts = (VECTOR([value] * WIDTH), VECTOR([0.0] * WIDTH))
        return Number(self.builder, parts[: self.parts])

    def broadcast(self, k: Index) -> Number:
        lane = self.builder.insert_element(
            VECTOR(None), self.builder.sitofp(k.value, ir.DoubleType()), _INTEGER(0)
        )
        every = self.builder.shuffle_vector(lane, lane, ir.VectorType(ir.IntType(32), WIDTH)(None))
        return Number(self.builder, (every, *self.constant(0.0).parts[1:]))

    def _addresses(self, slot: Index) -> list[ir.Value]:
        first = self.builder.mul(slot.value, _INTEGER(self.parts))
        base = self.builder.gep(self.workspace, [first], inbounds=True)
        return [self.builder.gep(base, [_INTEGER(i)], inbounds=True) for i in range(self.parts)]

    def __getitem__(self, slot: Index) -> Number:
        parts = (self.builder.load(at, align=8 * WIDTH) for at in self._addresses(slot))
        return Number(self.builder, tuple(parts))

    def __setitem__(self, slot: Index, number: Number) -> None:
        for part, at in zip(number.parts, self._addresses(slot), strict=True):
            self.builder.store(part, at, align=8 * WIDTH)

    def reducer(self) -> Callable[[Number], Number]:
        """The map to the centred residue; for floats, the identity.

        It is exact for |x| + p <= 2^53, and leaves a magnitude of at most p/2 + 2.
        """
        if not self.is_modular:
            return lambda x: x
        modulus, inverse = self[self.index(MODULUS)], self[self.index(INVERSE)]
        rounder = self.constant(_ROUNDER)
        return lambda x: x.plus_product(rounder - rounder.plus_product(x, inverse), modulus)

    @contextmanager
    def loop(self, start: Index, stop: Index, step: int = 1) -> Iterator[Index]:
        """A run-time loop. Ours are short, and LLVM's unrolling only adds remainder code."""
        builder, module = self.builder, self.builder.module
        before = builder.block
        body, after = builder.append_basic_block(), builder.append_basic_block()
        builder.cbranch(builder.icmp_signed("<", start.value, stop.value), body, after)
        builder.position_at_end(body)
        counter = builder.phi(_INTEGER)
        counter.add_incoming(start.value, before)
        yield Index(builder, counter)
        following = builder.add(counter, _INTEGER(step))
        counter.add_incoming(following, builder.block)
        latch = builder.cbranch(builder.icmp_signed("<", following, stop.value), body, after)
        hint = module.add_metadata(["llvm.loop.unroll.disable"])
        identity = ir.MDValue(module, [], name=str(len(module.metadata)))
        identity.operands = (identity, hint)  # LLVM wants a loop's metadata to refer to itself
        latch.set_metadata("llvm.loop", identity)
        builder.position_at_end(after)

    @contextmanager
    def when(self, index: Index, relation: str, value: int) -> Iterator[None]:
        with self.builder.if_then(self.builder.icmp_signed(relation, index.value, _INTEGER(value))):
            yield

    @contextmanager
    def section(self) -> Iterator[Callable[[], None]]:
        """Code that can be left early, by calling the function it yields."""
        after = self.builder.append_basic_block()
        yield lambda: self.builder.branch(after)
        self.builder.branch(after)
        self.builder.position_at_end(after)

    def forget_loads(self) -> None:
        """Make later loads read memory again. It emits no instruction."""
        self.builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], side_effect=True)
