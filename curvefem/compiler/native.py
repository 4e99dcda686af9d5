"""Machine code for generated source: from this process, from the user's cache folder, or compiled anew.

An entry is one file that starts with its checksum and appears by an atomic rename. So parallel processes,
a damaged entry and a folder that cannot be written cost time and nothing else.
"""

import ctypes
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import llvmlite.binding as llvm
from platformdirs import user_cache_path

from ..atomic import replacing
from .expr import UntraceableError
from .program import BUFFERS, INTEGERS

_RUNTIME = Path(__file__).with_name("runtime.py")


def cache_folder() -> Path:
    return Path(os.environ.get("CURVEFEM_CACHE") or user_cache_path("curvefem"))


def _compile(source: str) -> bytes:
    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    settings |= {
        "NUMBA_OPT": "1",
        "NUMBA_LOOP_VECTORIZE": "0",
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path[1:])),
    }
    command = [sys.executable, "-P", str(_RUNTIME)]
    done = subprocess.run(command, input=source.encode(), capture_output=True, env=settings, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip()[-1000:]
        raise UntraceableError(f"Numba could not compile the model (exit code {done.returncode}): {cause}")
    return done.stdout


def _machine_code(source: str) -> bytes:
    machine = [llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()]
    parts = [source, _RUNTIME.read_text("utf-8"), version("numba"), version("llvmlite"), *machine]
    key = sha256("\0".join(parts).encode())
    entry = cache_folder() / f"{key.hexdigest()[:32]}.bin"
    with suppress(OSError):
        content = entry.read_bytes()
        if sha256(key.digest() + content[32:]).digest() == content[:32]:
            return content[32:]
    code = _compile(source)
    with suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with replacing(entry) as temporary:
            temporary.write_bytes(sha256(key.digest() + code).digest() + code)
    return code


@cache
def load(source: str) -> Callable[..., int]:
    """The function `advance` of the source. It takes the integers and then the addresses of the buffers."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine(jit=True)
    library = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    library.add_object_file(llvm.ObjectFileRef.from_data(_machine_code(source)))
    library.finalize_object()
    # Numba's convention: a place for the result and one for an exception come first.
    arguments = [ctypes.c_void_p] * 2 + [ctypes.c_int64] * len(INTEGERS) + [ctypes.c_void_p] * len(BUFFERS)
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *arguments)

    function = prototype(library.get_function_address("advance"))
    function.library = library  # type: ignore[attr-defined]  # the code lives as long as its library

    def advance(*values: int) -> int:
        done, exception = ctypes.c_int64(), ctypes.c_void_p()
        function(ctypes.byref(done), ctypes.byref(exception), *values)
        return done.value

    return advance
