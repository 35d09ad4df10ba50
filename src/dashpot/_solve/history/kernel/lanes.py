"""How kernels are compiled: on a vector of eight doubles, one lane for each analysis.

Kernels read as scalar code, and LLVM maps each operation to the processor's widest registers.
Every lane runs the same instructions, so no result depends on its neighbours. The functions of
vectors exist only inside compiled code. The disk cache can save time, but can never stop a run.
"""

import hashlib
import math
import operator
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.core.typing.templates import AttributeTemplate
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from dashpot._base.arrays import Array
from dashpot._solve.history import layout
from dashpot._solve.history.layout import LANES

Vector: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any
"""A pointer to vectors: `rows[i]` is one, and `rows + i` points further on. Nothing checks i."""

Block: TypeAlias = Any
"""Eight analyses. Its attributes are the fields of `RowStarts`, `Shape` and the tables.

Each part of a column is given as its `Rows`. `hinged` is a constant, so its tests cost nothing.
"""

Numbers: TypeAlias = Any
"""A pointer to plain numbers, which all lanes share. Nothing checks an index."""

Integers: TypeAlias = NDArray[np.int64]

_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
# The kernels allocate nothing, and counting references to their arrays would slow each step.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A part's code, which is only kept for its callers.

    Numba would optimise and assemble it at every level of inlining, which takes most of the time.
    """

    def _optimize_final_module(self) -> None:
        self._finalized = True
        # This keeps the copy that callers link. LLVM makes no machine code of what is left.
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _PartCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), "part")
        return super().define_pipelines()


class _EntryCompiler(Compiler):  # type: ignore[misc]
    """Tells LLVM that an entry's arrays do not overlap, so it need not read a table twice."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def inlined(function: _Function) -> _Function:
    """Compile a part of a kernel into its callers."""
    part = {"pipeline_class": _PartCompiler, "forceinline": True, "no_cpython_wrapper": True}
    return cast(_Function, njit(**part, **_OPTIONS)(function))


class _RecoveringCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, with a damaged file treated as a missing one."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first load all that it needs to compile, which takes most of a second.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # A power cut leaves files empty or cut; unpickling may raise anything.
            # Saving reads the index again, so it must be replaced by an empty one first.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # The disk may be full, or a damaged index read-only. The compiled code works all the same.
        with suppress(Exception):
            super().save_overload(sig, data)


def compile_cached(function: Callable[..., _Result], **options: Any) -> Callable[..., _Result]:
    """Like `numba.njit(function, cache=True, **options)`, but a damaged cache is compiled again."""
    dispatcher = njit(**options)(function)
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        # This is what `cache=True` does. Numba has no public way to choose the class.
        dispatcher._cache = _RecoveringCache(function)
    compiled: Callable[..., _Result] = dispatcher
    return compiled


def compile_entry(make: Callable[[str], Callable[..., None]]) -> Callable[..., None]:
    """Compile the function that `make` gives for a digest of the kernel's sources.

    Numba checks its disk cache against one file alone, but keys it on what a closure holds.
    """
    files = [*sorted(Path(__file__).parent.glob("*.py")), Path(layout.__file__)]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    return compile_cached(make(digest), nogil=True, pipeline_class=_EntryCompiler, **_OPTIONS)


def _declare(name: str, representation: Any) -> Any:
    kind = type(name, (types.Type,), {})
    register_model(kind)(lambda owner, this: models.PrimitiveModel(owner, this, representation))
    return kind(name)


_VECTOR = _declare("LaneVector", _DOUBLES)
_MASK = _declare("LaneMask", _BITS)
_ROWS = _declare("LaneRows", _DOUBLES.as_pointer())


def _vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The arguments, with plain numbers copied into every lane."""
    zero = ir.Constant(ir.IntType(32), 0)
    result = []
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, types.Number):
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(ir.Constant(_DOUBLES, None), number, zero)
            everywhere = ir.Constant(ir.VectorType(zero.type, LANES), None)
            value = builder.shuffle_vector(first, first, everywhere)
        result.append(value)
    return result


def _operator(
    symbol: Any, operands: tuple[Any, ...], result: Any, emit: Callable[..., Any]
) -> None:
    """Give an operator a meaning for these types of operand."""

    def accepts(*given: Any) -> Any:
        fits = all(
            isinstance(kind, wanted) if isinstance(wanted, type) else kind == wanted
            for kind, wanted in zip(given, operands, strict=True)
        )
        return result if fits else None

    # Numba reads the number of operands from the typer's signature.
    typer = (lambda a: accepts(a), lambda a, b: accepts(a, b), lambda a, b, c: accepts(a, b, c))
    type_callable(symbol)(lambda _: typer[len(operands) - 1])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if operands[0] != _ROWS:
            values = _vectors(context, builder, signature.args, values)
        value = emit(builder, *values)
        return context.get_dummy_value() if result == types.none else value

    lower_builtin(symbol, *operands)(lower)


def _llvm(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, [value])


def _store(builder: Any, rows: Any, index: Any, value: Any) -> Any:
    # Without the fence, keeping some lanes as they were becomes a masked store, which AMD's
    # processors do very slowly in AVX2.
    if builder.module.triple.startswith("x86"):
        value = _llvm(builder, "arithmetic.fence", value)
    return builder.store(value, builder.gep(rows, [index]), align=8)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


for _pair in ((_VECTOR, _VECTOR), (_VECTOR, types.Number), (types.Number, _VECTOR)):
    for _name in ("add", "sub", "mul", "truediv"):
        for _prefix in ("", "i"):
            _symbol = getattr(operator, _prefix + _name)
            _operator(_symbol, _pair, _VECTOR, _arithmetic("f" + _name[-3:]))
    for _symbol, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">")):
        _operator(_symbol, _pair, _MASK, _comparison(_sign))
_operator(operator.neg, (_VECTOR,), _VECTOR, lambda builder, a: builder.fneg(a))
_operator(abs, (_VECTOR,), _VECTOR, lambda builder, a: _llvm(builder, "fabs", a))
_operator(operator.and_, (_MASK, _MASK), _MASK, lambda builder, a, b: builder.and_(a, b))
_operator(operator.or_, (_MASK, _MASK), _MASK, lambda builder, a, b: builder.or_(a, b))
_operator(operator.invert, (_MASK,), _MASK, lambda builder, a: builder.not_(a))
_operator(operator.add, (_ROWS, types.Integer), _ROWS, lambda builder, p, i: builder.gep(p, [i]))
_operator(
    operator.getitem,
    (_ROWS, types.Integer),
    _VECTOR,
    lambda builder, p, i: builder.load(builder.gep(p, [i]), align=8),
)
_operator(operator.setitem, (_ROWS, types.Integer, _VECTOR), types.none, _store)


def _function(result: Any, arity: int, emit: Callable[..., Any]) -> Callable[..., Any]:
    """A function of vectors, masks and plain numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_vectors(context, builder, signature.args, values))

    typer = (
        lambda _, a: (result(a), lower),
        lambda _, a, b: (result(a, b), lower),
        lambda _, a, b, c: (result(a, b, c), lower),
    )
    return cast(Callable[..., Any], intrinsic(typer[arity - 1]))


def _integers(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * LANES)


def _with_sign(builder: Any, size: Any, sign: Any) -> Any:
    sign_bit = builder.and_(builder.bitcast(sign, _INTEGERS), _integers(-(2**63)))
    return builder.bitcast(builder.or_(builder.bitcast(size, _INTEGERS), sign_bit), _DOUBLES)


def _on_bits(emit: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def on_doubles(builder: Any, value: Any) -> Any:
        return builder.bitcast(emit(builder, builder.bitcast(value, _INTEGERS)), _DOUBLES)

    return _function(_VECTOR, 1, on_doubles)


def _any_lane(builder: Any, mask: Any) -> Any:
    packed = builder.bitcast(mask, ir.IntType(LANES))
    return builder.icmp_unsigned("!=", packed, ir.Constant(packed.type, 0))


splat = _function(_VECTOR, 1, lambda builder, a: a)
floor = _function(_VECTOR, 1, lambda builder, a: _llvm(builder, "floor", a))
sqrt = _function(_VECTOR, 1, lambda builder, a: _llvm(builder, "sqrt", a))
where = _function(_VECTOR, 3, lambda builder, mask, a, b: builder.select(mask, a, b))
any_lane = _function(types.boolean, 1, _any_lane)
# Both pass on a NaN in their second argument.
minimum = _function(_VECTOR, 2, _extreme("<"))
maximum = _function(_VECTOR, 2, _extreme(">"))
# `size` must not be negative.
with_sign = _function(_VECTOR, 2, _with_sign)

# Added to a whole number, it leaves that number in the low bits of the double.
_INTEGER_BIAS = 2.0**52
# A positive double's biased exponent, plus _INTEGER_BIAS.
_exponent_field = _on_bits(
    lambda builder, bits: builder.or_(builder.lshr(bits, _integers(52)), _integers(0x433 << 52))
)
# The inverse: the power of two with that biased exponent.
_from_exponent_field = _on_bits(lambda builder, bits: builder.shl(bits, _integers(52)))


def _rows(_: Any, array: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, _DOUBLES.as_pointer())

    return _ROWS(array), lower


def _numbers(_: Any, array: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), lower


def _gather(_: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        indices = builder.fptosi(values[1], _INTEGERS)
        result = ir.Constant(_DOUBLES, None)
        for number in range(LANES):
            lane = ir.Constant(ir.IntType(32), number)
            value = builder.load(builder.gep(data, [builder.extract_element(indices, lane)]))
            result = builder.insert_element(result, value, lane)
        return result

    return _VECTOR(array, index), lower


class _BlockType(types.Type):  # type: ignore[misc]
    """A pointer to named values on the stack. Once all is inlined, LLVM keeps them in registers."""

    def __init__(self, kinds: dict[str, Any]) -> None:
        self.kinds, self.values = kinds, types.Tuple(list(kinds.values()))
        super().__init__(f"Block{hashlib.sha256(repr(kinds).encode()).hexdigest()[:16]}")


register_model(_BlockType)(models.OpaqueModel)


@extending.infer_getattr
class _BlockAttributes(AttributeTemplate):  # type: ignore[misc]
    key = _BlockType

    def generic_resolve(self, block: _BlockType, name: str) -> Any:
        return block.kinds.get(name)


@extending.lower_getattr_generic(_BlockType)  # type: ignore[untyped-decorator]
def _attribute(context: Any, builder: Any, block: _BlockType, pointer: Any, name: str) -> Any:
    values = builder.bitcast(pointer, context.get_value_type(block.values).as_pointer())
    return builder.load(cgutils.gep_inbounds(builder, values, 0, list(block.kinds).index(name)))


def _block(_: Any, rows: Any, starts: Any, shape: Any, tables: Any, hinges: Any) -> Any:
    hinged, parts = hinges != types.none, starts.fields[: starts.fields.index("rows")]
    tuples = [starts, shape, tables, hinges] if hinged else [starts, shape, tables]
    kinds = {name: kind for each in tuples for name, kind in zip(each.fields, each, strict=True)}
    block = _BlockType(kinds | dict.fromkeys(parts, _ROWS) | {"hinged": types.boolean})

    def lower(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = []
        for each in given[1 : 1 + len(tuples)]:
            values += cgutils.unpack_tuple(builder, each)
        values[: len(parts)] = [builder.gep(given[0], [start]) for start in values[: len(parts)]]
        values.append(context.get_constant(types.boolean, hinged))
        packed = context.make_tuple(builder, block.values, values)
        pointer = cgutils.alloca_once_value(builder, packed)
        return builder.bitcast(pointer, context.get_value_type(block))

    return block(rows, starts, shape, tables, hinges), lower


block_of: Callable[..., Block] = intrinsic(_block)
# The rows of a C-ordered array whose last axis is the lanes.
rows_of: Callable[..., Rows] = intrinsic(_rows)
numbers_of: Callable[..., Numbers] = intrinsic(_numbers)
# array[index] in each lane.
gather: Callable[..., Vector] = intrinsic(_gather)

# Powers come from polynomials, since the library's `pow` is not vectorised.
_ROOT_TWO = math.sqrt(2)


def _fit(function: Callable[[Array], Array], low: float, high: float, degree: int) -> list[float]:
    """The near-best polynomial on an interval, from its constant term up."""
    series = Chebyshev.interpolate(function, degree, domain=[low, high])
    return [float(term) for term in series.convert(kind=Polynomial).coef]


# With s = (m - 1)/(m + 1), log2(m) = 2·artanh(s)/ln 2, which is s times a function of s².
_LOG = tuple(_fit(lambda x: 2 / np.log(2) * np.arctanh(x**0.5) / x**0.5, 0, 0.1716**2, 3))
_EXP = tuple(_fit(np.exp2, -0.5, 0.5, 6))
# Products of two results then neither overflow nor turn denormal, which is slow.
_EXPONENT_RANGE = 400.0


@inlined
def log2(x: Vector) -> Vector:
    """For x > 0, to about 4e-10."""
    whole = _exponent_field(x * _ROOT_TWO)
    scale = _from_exponent_field(whole)
    s = (x - scale) / (x + scale)
    s2 = s * s
    series = _LOG[0] + s2 * (_LOG[1] + s2 * (_LOG[2] + s2 * _LOG[3]))
    return whole - (_INTEGER_BIAS + 1023) + s * series


@inlined
def exp2(exponent: Vector) -> Vector:
    """To about 3e-9 of itself, and held between 2^-400 and 2^400."""
    exponent = minimum(_EXPONENT_RANGE, maximum(-_EXPONENT_RANGE, exponent))
    # The sum has no bits to spare for a fraction, so it rounds to a whole number.
    whole = exponent + (_INTEGER_BIAS + 1023)
    f = exponent - (whole - (_INTEGER_BIAS + 1023))
    high = _EXP[3] + f * (_EXP[4] + f * (_EXP[5] + f * _EXP[6]))
    return (_EXP[0] + f * (_EXP[1] + f * (_EXP[2] + f * high))) * _from_exponent_field(whole)


@inlined
def power(x: Vector, y: Vector) -> Vector:
    """For x > 0."""
    return exp2(y * log2(x))
