"""Turn the vector operations of the recurrence into machine instructions.

A kernel holds the code of every number type, and selects one at run time. So it is compiled once.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..simd.numbers import INTEGER, Index, loop
from .formats import NUMBER_TYPES
from .machine import LANES


@dataclass(frozen=True, eq=False)
class _Vector:
    """One double per lane. An operation emits an instruction that LLVM may not rearrange."""

    builder: ir.IRBuilder
    value: ir.Value

    def __add__(self, other: "_Vector") -> "_Vector":
        return _Vector(self.builder, self.builder.fadd(self.value, other.value))

    def __sub__(self, other: "_Vector") -> "_Vector":
        return _Vector(self.builder, self.builder.fsub(self.value, other.value))

    def __mul__(self, other: "_Vector") -> "_Vector":
        return _Vector(self.builder, self.builder.fmul(self.value, other.value))

    def __neg__(self) -> "_Vector":
        return _Vector(self.builder, self.builder.fneg(self.value))

    def __truediv__(self, other: "_Vector") -> "_Vector":
        return _Vector(self.builder, self.builder.fdiv(self.value, other.value))

    def _call(self, name: str, *others: "_Vector") -> "_Vector":
        vector, values = self.value.type, [x.value for x in (self, *others)]
        kind = ir.FunctionType(vector, [vector] * len(values))
        name = f"llvm.{name}.v{vector.count}f64"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return _Vector(self.builder, self.builder.call(function, values))

    def square_root(self) -> "_Vector":
        return self._call("sqrt")

    def minimum(self, other: "_Vector") -> "_Vector":
        is_less = self.builder.fcmp_ordered("<", self.value, other.value)
        return _Vector(self.builder, self.builder.select(is_less, self.value, other.value))

    def fma(self, y: "_Vector", z: "_Vector") -> "_Vector":
        """On a CPU without this instruction, LLVM calls the C library, which is slow but exact."""
        return self._call("fma", y, z)

    def multiply_add(self, y: "_Vector", z: "_Vector") -> "_Vector":
        return self._call("fmuladd", y, z)

    def shuffled(self, sources: Sequence[int | None]) -> "_Vector":
        """Return the vector whose lane k is lane `sources[k]` of this one, or zero for None."""
        vector = self.value.type
        lanes = [vector.count if lane is None else lane for lane in sources]
        mask = ir.VectorType(ir.IntType(32), vector.count)(lanes)
        return _Vector(self.builder, self.builder.shuffle_vector(self.value, vector(None), mask))


class _Variable:
    """A vector that changes in a run-time loop. LLVM keeps it in a register."""

    def __init__(self, initial: _Vector) -> None:
        self._builder = initial.builder
        self._pointer = cgutils.alloca_once(initial.builder, initial.value.type)
        self.value = initial

    @property
    def value(self) -> _Vector:
        return _Vector(self._builder, self._builder.load(self._pointer))

    @value.setter
    def value(self, vector: _Vector) -> None:
        self._builder.store(vector.value, self._pointer)


class Emitter:
    """The `Machine` that emits code. LLVM splits a vector that is too long for the CPU."""

    def __init__(self, builder: ir.IRBuilder, workspace: ir.Value, lanes: int = LANES) -> None:
        self._builder, self._workspace = builder, workspace
        self._vector = ir.VectorType(ir.DoubleType(), lanes)

    def _index(self, index: Index | int) -> Index:
        return index if isinstance(index, Index) else Index(self._builder, INTEGER(index))

    def _pointer(self, array: ir.Value, index: Index | int) -> ir.Value:
        return self._builder.gep(array, [self._index(index).value], inbounds=True)

    def _vector_pointer(self, address: Index | int) -> ir.Value:
        pointer = self._pointer(self._workspace, address)
        return self._builder.bitcast(pointer, self._vector.as_pointer())

    def constant(self, value: float) -> _Vector:
        return self.constants([value] * self._vector.count)

    def constants(self, values: Sequence[float]) -> _Vector:
        return _Vector(self._builder, self._vector(values))

    def load(self, address: Index | int) -> _Vector:
        return _Vector(self._builder, self._builder.load(self._vector_pointer(address), align=8))

    def broadcast(self, address: Index | int) -> _Vector:
        builder = self._builder
        scalar = builder.load(self._pointer(self._workspace, address))
        first_lane = builder.insert_element(self._vector(None), scalar, INTEGER(0))
        return _Vector(builder, first_lane).shuffled([0] * self._vector.count)

    def store(self, address: Index | int, vector: _Vector) -> None:
        self._builder.store(vector.value, self._vector_pointer(address), align=8)

    def variable(self, initial: _Vector) -> _Variable:
        return _Variable(initial)

    def integer(self, address: Index | int) -> Index:
        double = self._builder.load(self._pointer(self._workspace, address))
        return Index(self._builder, self._builder.fptosi(double, INTEGER))

    def minimum(self, x: Index, y: Index) -> Index:
        return x.minimum(y)

    def range(self, stop: Index | int, step: int = 1) -> Iterator[Index]:
        with loop(self._index(0), self._index(stop), step) as k:
            yield k

    def row(self, table: ir.Value, k: Index) -> tuple[Index, Index]:
        left, right = (self._builder.load(self._pointer(table, k * 2 + j)) for j in (0, 1))
        return Index(self._builder, left), Index(self._builder, right)

    def rows(self, table: ir.Value, count: Index) -> Iterator[tuple[Index, Index]]:
        for k in self.range(count):
            yield self.row(table, k)


def unwrapped(
    context: Any, builder: ir.IRBuilder, signature: Any, values: Sequence[ir.Value]
) -> list[Any]:
    """Convert the arguments of an intrinsic: an array to its pointer, an integer to an `Index`."""
    return [
        context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Array)
        else Index(builder, context.cast(builder, value, kind, types.int64))
        for kind, value in zip(signature.args, values, strict=True)
    ]


def emitting(operation: Callable[..., None], lanes: int) -> Callable[..., None]:
    """Return the code generator of an intrinsic whose first argument is the workspace."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        workspace, *arguments = unwrapped(context, builder, signature, values)
        operation(Emitter(builder, workspace, lanes), *arguments)

    return generate


def switch(selector: Index, count: int) -> Iterator[int]:
    """Emit a switch. The body of a loop over this emits the case of each number below `count`."""
    builder = selector.builder
    after = builder.append_basic_block()
    instruction = builder.switch(selector.value, after)
    for index in range(count):
        case = builder.append_basic_block()
        instruction.add_case(INTEGER(index), case)
        builder.position_at_end(case)
        yield index
        builder.branch(after)
    builder.position_at_end(after)


def _emit_for_each_type(
    operation: str,
    context: Any,
    builder: ir.IRBuilder,
    signature: Any,
    values: Sequence[ir.Value],
) -> None:
    """Emit one copy of the operation per number type. The first argument selects among them."""
    selector, workspace, *arguments = unwrapped(context, builder, signature, values)
    for index in switch(selector, len(NUMBER_TYPES)):
        getattr(NUMBER_TYPES[index], operation)(Emitter(builder, workspace), *arguments)


@intrinsic
def fill(
    _context: Any,
    number_type: Any,
    workspace: Any,
    cells: Any,
    count: Any,
    terms: Any,
    term_count: Any,
) -> Any:
    """Emit `NumberType.fill`."""
    signature = types.void(number_type, workspace, cells, count, terms, term_count)
    return signature, lambda *arguments: _emit_for_each_type("fill", *arguments)


@intrinsic
def multiply(
    _context: Any, number_type: Any, workspace: Any, cells: Any, count: Any, factors: Any
) -> Any:
    """Emit `NumberType.multiply`."""
    signature = types.void(number_type, workspace, cells, count, factors)
    return signature, lambda *arguments: _emit_for_each_type("multiply", *arguments)
