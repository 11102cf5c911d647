"""The Python side of `runPython`: JSON in and out, with arrays in raw files."""

import itertools
import json
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path


def read() -> object:
    """The caller's input. Typed arrays arrive as flat numpy arrays."""

    def restore(value: dict) -> object:
        if "$array" not in value:
            return value
        import numpy

        return numpy.fromfile(value["$array"], dtype=value["dtype"])

    return json.loads(Path(sys.argv[1], "input.json").read_bytes(), object_hook=restore)


def write(output: object) -> None:
    """Hands back the result. Arrays go flat and row-major, and unusual types as float64."""
    numbers = itertools.count()

    def store(value: object) -> object:
        import numpy

        array = numpy.asarray(value)
        if array.ndim == 0:
            return array.item()
        if array.dtype.name not in ("float32", "int32", "uint8"):
            array = array.astype("float64")
        path = Path(sys.argv[1], f"output-{next(numbers)}")
        array.tofile(path)
        return {"$array": str(path), "dtype": array.dtype.name}

    Path(sys.argv[1], "output.json").write_text(json.dumps(output, default=store, allow_nan=False))


def measure(work: Callable[[], object], warm_ups: int = 1, repeats: int = 5, clock: Callable[[], float] = time.perf_counter) -> dict[str, float]:
    """The best and median seconds of a call, as the benchmarks' `measure` takes them."""
    for _ in range(warm_ups):
        work()
    seconds = []
    for _ in range(repeats):
        start = clock()
        work()
        seconds.append(clock() - start)
    return {"best": min(seconds), "median": statistics.median(seconds)}


def measure_processor(work: Callable[[], object], warm_ups: int = 1, repeats: int = 5) -> dict[str, float]:
    """The same in processor time, for work on one thread, which other programs then hardly disturb."""
    return measure(work, warm_ups, repeats, time.process_time)
