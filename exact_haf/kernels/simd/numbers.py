"""The Python objects that represent the values of a kernel while it is being compiled.

An operation on a `Number` emits the LLVM instructions that perform it on every lane. So a Python
loop over numbers becomes an unrolled loop in the kernel.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from llvmlite import ir
from numba.core import cgutils

from .cpu import WIDTH

INTEGER = ir.IntType(64)
DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(INTEGER, WIDTH)


@dataclass(frozen=True, eq=False)
class Index:
    """An integer that is known only at run time and is the same in every lane, such as a slot."""

    builder: ir.IRBuilder
    value: ir.Value

    def _apply(self, operation: Callable[..., ir.Value], other: "Index | int") -> "Index":
        operand = other.value if isinstance(other, Index) else INTEGER(other)
        return Index(self.builder, operation(self.value, operand))

    def __add__(self, other: "Index | int") -> "Index":
        return self._apply(self.builder.add, other)

    def __sub__(self, other: "Index | int") -> "Index":
        return self._apply(self.builder.sub, other)

    def __mul__(self, other: "Index | int") -> "Index":
        return self._apply(self.builder.mul, other)

    def __mod__(self, other: int) -> "Index":
        """Return the unsigned remainder. A negative index is treated as a very large one."""
        return self._apply(self.builder.urem, other)

    def choice(self, options: Sequence["Index"]) -> "Index":
        """Return options[self], selected at run time."""
        chosen = options[0].value
        for k, option in enumerate(options[1:], 1):
            is_chosen = self.builder.icmp_signed("==", self.value, INTEGER(k))
            chosen = self.builder.select(is_chosen, option.value, chosen)
        return Index(self.builder, chosen)

    def minimum(self, other: "Index") -> "Index":
        smaller = self.builder.icmp_signed("<", self.value, other.value)
        return Index(self.builder, self.builder.select(smaller, self.value, other.value))


@contextmanager
def loop(start: Index, stop: Index, step: int = 1) -> Iterator[Index]:
    """Emit a run-time loop over range(start, stop, step) around the body of the `with` block.

    Unrolling is disabled: these loops are short, so it would only add code for the remainder.
    """
    builder, module = start.builder, start.builder.module
    before = builder.block
    body, after = builder.append_basic_block(), builder.append_basic_block()
    builder.cbranch(builder.icmp_signed("<", start.value, stop.value), body, after)
    builder.position_at_end(body)
    counter = builder.phi(INTEGER)
    counter.add_incoming(start.value, before)
    yield Index(builder, counter)
    following = builder.add(counter, INTEGER(step))
    counter.add_incoming(following, builder.block)
    latch = builder.cbranch(builder.icmp_signed("<", following, stop.value), body, after)
    hint = module.add_metadata(["llvm.loop.unroll.disable"])
    identity = ir.MDValue(module, [], name=str(len(module.metadata)))
    identity.operands = (identity, hint)  # LLVM requires a loop's metadata to refer to itself.
    latch.set_metadata("llvm.loop", identity)
    builder.position_at_end(after)


@dataclass(frozen=True, eq=False)
class Number:
    """One number per lane: a vector of doubles, or two for the real and imaginary parts."""

    builder: ir.IRBuilder
    parts: tuple[ir.Value, ...]

    def _map(self, operation: Callable[..., ir.Value], *others: "Number") -> "Number":
        """Apply an operation to the corresponding parts of this number and the others."""
        parts = map(operation, self.parts, *(other.parts for other in others))
        return replace(self, parts=tuple(parts))

    def _call(self, name: str, *vectors: ir.Value) -> ir.Value:
        """Emit a call of the LLVM intrinsic with this name, on vectors of doubles."""
        kind = ir.FunctionType(DOUBLES, [DOUBLES] * len(vectors))
        name = f"llvm.{name}.v{WIDTH}f64"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, vectors)

    def split(self) -> list["Number"]:
        """Return the real part and, if there is one, the imaginary part, as separate numbers."""
        return [replace(self, parts=(part,)) for part in self.parts]

    def join(self, imag: "Number") -> "Number":
        """Return the complex number with this real part and the imaginary part `imag`."""
        return Number(self.builder, self.parts + imag.parts)

    def __add__(self, other: "Number") -> "Number":
        return self._map(self.builder.fadd, other)

    def __sub__(self, other: "Number") -> "Number":
        return self._map(self.builder.fsub, other)

    def __neg__(self) -> "Number":
        return self._map(self.builder.fneg)

    def __mul__(self, other: "Number") -> "Number":
        # -0.0 is the identity of addition, so LLVM turns this into a plain product.
        return self._map(lambda _: DOUBLES([-0.0] * WIDTH)).plus_product(self, other)

    def plus_product(self, x: "Number", y: "Number") -> "Number":
        """Return self + x y, with fused multiply-adds if the CPU has them."""

        def fused(a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
            return self._call("fmuladd", a, b, c)

        if len(self.parts) == 1:
            return x._map(fused, y, self)
        (a, b), (c, d), (real, imag) = x.parts, y.parts, self.parts
        real = fused(self.builder.fneg(b), d, fused(a, c, real))
        return Number(self.builder, (real, fused(b, c, fused(a, d, imag))))

    def fused(self, x: "Number", y: "Number") -> "Number":
        """Return self + x y for real numbers, with one rounding on every CPU."""
        return x._map(partial(self._call, "fma"), y, self)

    def plus_magnitude(self, x: "Number", y: "Number") -> "Number":
        """Return self with |x| |y| added to its real part. Here |x| means |Re x| + |Im x|."""
        total = self._call("fmuladd", x._norm(), y._norm(), self.parts[0])
        return Number(self.builder, (total, *self.parts[1:]))

    def _norm(self) -> ir.Value:
        sizes = [self._call("fabs", part) for part in self.parts]
        return self.builder.fadd(*sizes) if len(sizes) == 2 else sizes[0]


class Mod64(Number):
    """One integer per lane, with arithmetic modulo 2^64."""

    def __add__(self, other: Number) -> Number:
        return self._map(self.builder.add, other)

    def __sub__(self, other: Number) -> Number:
        return self._map(self.builder.sub, other)

    def __neg__(self) -> Number:
        return self._map(self.builder.neg)

    def __mul__(self, other: Number) -> Number:
        return self._map(self.builder.mul, other)

    def plus_product(self, x: Number, y: Number) -> Number:
        return self + x * y


class Variable:
    """A number that changes in a run-time loop. LLVM keeps it in registers."""

    def __init__(self, initial: Number) -> None:
        self._initial, self._builder = initial, initial.builder
        self._cells = [cgutils.alloca_once(self._builder, part.type) for part in initial.parts]
        self.value = initial

    @property
    def value(self) -> Number:
        return replace(self._initial, parts=tuple(map(self._builder.load, self._cells)))

    @value.setter
    def value(self, number: Number) -> None:
        for part, cell in zip(number.parts, self._cells, strict=True):
            self._builder.store(part, cell)
