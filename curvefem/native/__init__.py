"""Machine code for a small part of Python, by llvmlite. That is quick, so none is kept on disk."""

import ast
import ctypes
import inspect
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from .lower import PYTHON_CALLS, is_integer, lower


@cache
def _features() -> llvm.targets.FeatureMap:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system
        return llvm.targets.FeatureMap()


def vector_lanes() -> int:
    """How many numbers this processor computes at once."""
    if _features().get("avx512f"):
        return 8
    return 2 if llvm.get_host_cpu_name() == "znver1" else 4  # the first Zen takes a vector of four in halves


@lru_cache(maxsize=64)
def load(source: str, lanes: int) -> Callable[..., int]:
    """The last function of the source. It takes integers, and the addresses of arrays.

    Code that calls back keeps the interpreter's lock, and passes an error on as a C extension does.
    A callback of ctypes would print and drop one that comes before its first line, as Ctrl-C can.
    """
    for name in PYTHON_CALLS:
        llvm.add_symbol(name, ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value)
    features = _features().flatten()
    target = llvm.Target.from_default_triple()
    machine = target.create_target_machine(cpu=llvm.get_host_cpu_name(), features=features, jit=True, opt=2)
    module = llvm.parse_assembly(lower(source, lanes), llvm.create_context())
    module.triple = llvm.get_process_triple()

    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_vectorization = tuning.loop_unrolling = False  # the code has its vectors already
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)

    library = llvm.create_mcjit_compiler(module, machine)
    library.finalize_object()
    last: Any = ast.parse(source[source.rfind("\ndef ") + 1 :].split(":\n")[0] + ": ...").body[0]
    arguments = [ctypes.c_int64 if is_integer(each) else ctypes.c_void_p for each in last.args.args]
    prototype = ctypes.PYFUNCTYPE if "call_back(" in source else ctypes.CFUNCTYPE
    function = prototype(ctypes.c_int64, *arguments)(library.get_function_address(last.name))
    function.library = library  # type: ignore[attr-defined]  # the code lives as long as its library
    return function


@cache
def kernel(function: Callable[..., Any]) -> Callable[..., int]:
    """A function that is written in that part of Python, on integers and on contiguous arrays of floats."""
    compiled = load.__wrapped__(inspect.getsource(function), vector_lanes())

    def call(*arguments: int | np.ndarray) -> int:
        arrays = [each for each in arguments if isinstance(each, np.ndarray)]
        assert all(each.dtype == float and each.flags.c_contiguous for each in arrays)
        return compiled(*(each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments))

    return call
