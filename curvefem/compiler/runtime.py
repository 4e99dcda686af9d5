"""Compiles generated code with Numba: source on standard input, machine code on standard output.

It runs as a script in a process of its own, so that Ctrl-C stops it at once and a cached run never imports
Numba. The code computes on `Vector`, four numbers at a time, which leaves nothing to an auto-vectoriser.
"""

import ast
import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.misc import CPointer
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

DOUBLE, INDEX = ir.DoubleType(), ir.IntType(32)
LANES = ir.VectorType(DOUBLE, 4)
ZERO, ONE = ir.Constant(LANES, [0.0] * 4), ir.Constant(LANES, [1.0] * 4)


class Vector(types.Type):
    pass


@register_model(Vector)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, LANES)


vector, real, integer, pointer = Vector("Vector"), types.float64, types.int64, CPointer(types.float64)
NAMESPACE: dict[str, Any] = {"math": math}


def define(name: str | Callable[..., Any], signature: Any, build: Callable[..., Any]) -> None:
    """Give an operator, or a new function, one signature and `build(builder, *values)` as its code."""
    function = NAMESPACE.setdefault(name, lambda: None) if isinstance(name, str) else name
    template = type("Template", (ConcreteTemplate,), {"key": function, "cases": [signature]})
    infer_global(function, types.Function(template))
    lower_builtin(function, *signature.args)(lambda context, builder, _, values: build(builder, *values))


def shuffle(*order: int) -> Callable[..., Any]:
    mask = ir.Constant(ir.VectorType(INDEX, 4), list(order))
    return lambda b, x, y=ZERO: b.shuffle_vector(x, y, mask)


def splat(b: Any, x: Any) -> Any:
    empty = ir.Constant(ir.VectorType(x.type, 4), None)
    return shuffle(0, 0, 0, 0)(b, b.insert_element(empty, x, INDEX(0)), empty)


def address(b: Any, base: Any, index: Any) -> Any:
    return b.bitcast(b.gep(base, [index]), LANES.as_pointer())


def store(b: Any, base: Any, index: Any, x: Any) -> Any:
    b.store(x, address(b, base, index), align=8)
    return base


def prefetch(b: Any, base: Any, index: Any) -> Any:
    kind = ir.FunctionType(ir.VoidType(), [ir.IntType(8).as_pointer(), INDEX, INDEX, INDEX])
    place = b.bitcast(b.gep(base, [index]), kind.args[0])
    b.call(
        cgutils.get_or_insert_function(b.module, kind, "llvm.prefetch.p0"), [place, *map(INDEX, (0, 2, 1))]
    )
    return base


def inside(b: Any, i: Any, n: Any, x: Any) -> Any:
    """x, with zero in the lanes that lie past the end of the loop."""
    lanes = ir.Constant(ir.VectorType(i.type, 4), [0, 1, 2, 3])
    return b.select(b.icmp_signed("<", lanes, splat(b, b.sub(n, i))), x, ZERO)


def larger(b: Any, x: Any, y: Any) -> Any:
    return b.select(b.fcmp_ordered(">", y, x), y, x)


def across(combine: Callable[..., Any]) -> Callable[..., Any]:
    def build(b: Any, x: Any) -> Any:
        w, x, y, z = (b.extract_element(x, INDEX(lane)) for lane in range(4))
        return combine(b, combine(b, w, x), combine(b, y, z))

    return build


def call(b: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return b.call(cgutils.get_or_insert_function(b.module, kind, name), values)


def c_function(name: str) -> Callable[..., Any]:
    def build(b: Any, *values: Any) -> Any:
        if name in ("sqrt", "floor"):
            return call(b, f"llvm.{name}.v4f64", *values)
        result = ZERO
        for lane in map(INDEX, range(4)):
            result = b.insert_element(
                result, call(b, name, *(b.extract_element(x, lane) for x in values)), lane
            )
        return result

    return build


def arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda b, *values: getattr(b, instruction)(*values, flags=["contract"])


def comparison(sign: str) -> Callable[..., Any]:
    return lambda b, x, y: b.select(b.fcmp_ordered(sign, x, y), ONE, ZERO)


def define_all(called: set[tuple[str, int]]) -> None:
    binary = vector(vector, vector)
    for function, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        define(getattr(operator, function), binary, arithmetic(instruction))
    define(operator.neg, vector(vector), arithmetic("fneg"))
    for name, sign in {"less": "<", "less_equal": "<=", "equal": "=="}.items():
        define(name, binary, comparison(sign))
    orders = {"evens": (0, 2, 4, 6), "odds": (1, 3, 5, 7), "zip_low": (0, 4, 1, 5), "zip_high": (2, 6, 3, 7)}
    for name, order in orders.items():
        define(name, binary, shuffle(*order))
    define("first", vector(vector), shuffle(0, 0, 0, 0))
    define("splat", vector(real), splat)
    define("at", pointer(pointer, integer), lambda b, base, index: b.gep(base, [index]))
    define("load", vector(pointer, integer), lambda b, base, index: b.load(address(b, base, index), align=8))
    define("store", pointer(pointer, integer, vector), store)
    define("prefetch", pointer(pointer, integer), prefetch)
    define("inside", vector(integer, integer, vector), inside)
    define("where", vector(*[vector] * 3), lambda b, c, x, y: b.select(b.fcmp_unordered("!=", c, ZERO), x, y))
    define("larger", binary, larger)
    define("at_most", integer(integer, integer), lambda b, x, y: b.select(b.icmp_signed("<", x, y), x, y))
    define("largest", real(vector), across(larger))
    define("total", real(vector), across(lambda b, x, y: b.fadd(x, y)))
    for name, count in called:  # whatever else the code calls comes from the C maths library
        if name not in (*NAMESPACE, "range"):
            define(name, vector(*[vector] * count), c_function(name))


def compile_source(source: str) -> bytes:
    """The object file of the last function. Arguments marked `int` are integers, the others pointers."""
    tree = ast.parse(source)
    exec(compile(tree, "<curvefem>", "exec"), NAMESPACE)  # generated code holds no text from users
    define_all(
        {(ast.unparse(node.func), len(node.args)) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    )
    options = dict.fromkeys(("no_cpython_wrapper", "no_cfunc_wrapper", "no_rewrites"), True)
    for function in tree.body:
        assert isinstance(function, ast.FunctionDef)
        signature = tuple(integer if argument.annotation else pointer for argument in function.args.args)
        advance = numba.njit([signature], error_model="numpy", **options)(NAMESPACE[function.name])
        NAMESPACE[function.name] = advance
    module = llvm.parse_assembly(advance.inspect_llvm(signature))
    module.get_function(advance.overloads[signature].fndesc.llvm_func_name).name = "advance"
    machine = llvm.Target.from_default_triple().create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), jit=True
    )
    return machine.emit_object(module)


if __name__ == "__main__":
    sys.stdout.buffer.write(compile_source(sys.stdin.read()))
