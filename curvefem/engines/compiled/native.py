"""Machine code for generated source, by llvmlite. That is quick, so none is kept on disk."""

import ctypes
from collections.abc import Callable
from functools import cache, lru_cache

import llvmlite.binding as llvm

from .lower import lower
from .program import BUFFERS, INTEGERS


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
    """The function `advance` of the source. It takes the integers, and then the addresses of the buffers."""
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
    arguments = [ctypes.c_int64] * len(INTEGERS) + [ctypes.c_void_p] * len(BUFFERS)
    function = ctypes.CFUNCTYPE(ctypes.c_int64, *arguments)(library.get_function_address("advance"))
    function.library = library  # type: ignore[attr-defined]  # the code lives as long as its library
    return function
