"""A script that reads one mesh with meshio and writes its arrays to standard output.

On a damaged file meshio may print, loop for ever, or allocate whatever size the file declares.
In a process of its own, with caps on time and memory, none of that reaches the caller.
"""

import io
import sys
import time
from contextlib import redirect_stdout, suppress

import meshio
import numpy as np


def cap(seconds: int, memory: int) -> None:
    seconds += int(time.process_time())  # starting up does not count
    if sys.platform != "win32":
        import resource

        for kind, value in (
            (resource.RLIMIT_CORE, 0),
            (resource.RLIMIT_CPU, seconds),
            (resource.RLIMIT_AS, memory),
        ):
            with suppress(ValueError, OSError):  # a lower cap is in place, or the system has none
                resource.setrlimit(kind, (value, resource.getrlimit(kind)[1]))


def arrays(path: str, format_name: str) -> dict[str, np.ndarray]:
    mesh = getattr(meshio, format_name).read(path)
    found = {"points": np.asarray(mesh.points, dtype=float)}
    for k, block in enumerate(mesh.cells):
        if block.dim in (1, 2) and len(block):
            found[f"cells {k} {block.dim} {block.type}"] = np.asarray(block.data, dtype=np.int64)
    for name, values in mesh.point_data.items():
        values = np.asarray(values)
        if values.dtype.kind in "fiu" and values.size == len(values) == len(mesh.points):
            found[f"data {name}"] = values.astype(float).ravel()
    return found


def main(path: str, seconds: str, memory: str, *formats: str) -> int:
    cap(int(seconds), int(memory))
    causes = []
    for format_name in formats:
        try:
            with redirect_stdout(sys.stderr):
                found = arrays(path, format_name)
        except MemoryError:
            causes.append("it declares or unzips to more data than the limit allows")
        except ImportError as error:
            causes.append(f"this format needs a further package: pip install {error.name}")
        except Exception as error:
            causes.append(" ".join(str(error).split())[:200] or f"no valid {format_name} data")
        else:
            np.savez(packed := io.BytesIO(), **found)  # type: ignore[arg-type]
            sys.stdout.buffer.write(packed.getbuffer())
            return 0
    print(f"\n{causes[0]}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
