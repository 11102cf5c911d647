"""Scores rows under a hidden tree in float32 log-space, with one matrix product per column."""

from collections.abc import Callable

import numpy
from tracta_peer import measure_processor, read, write

job = read()
blocks = job["blocks"]
cells = job["cells"].reshape(-1, job["rows"])
for block in blocks:
    if block["kind"] == "input":
        block["logs"] = numpy.log(block["parameters"].reshape(-1, block["units"]).T, dtype="float32")
    elif block["kind"] == "sum":
        block["matrix"] = block["weights"].reshape(block["units"], -1).astype("float32")


def score_plainly(batch: numpy.ndarray) -> numpy.ndarray:
    """As the formulas read: rows by units, and a new array for each step."""
    values = {}
    for index, block in enumerate(blocks):
        inputs = [values.pop(child) for child in block.get("children", [])]
        if block["kind"] == "input":
            values[index] = block["logs"].T[batch[block["variables"][0]]]
        elif block["kind"] == "product":
            values[index] = sum(inputs[1:], inputs[0])
        else:
            largest = inputs[0].max(axis=1, keepdims=True)
            values[index] = numpy.log(numpy.exp(inputs[0] - largest) @ block["matrix"].T) + largest
    return values[index][:, 0]


def score_tuned(batch: numpy.ndarray) -> numpy.ndarray:
    """In place, and units by rows, so that the maximum is taken between whole vectors."""
    values = {}
    for index, block in enumerate(blocks):
        if block["kind"] == "input":
            value = block["logs"].take(batch[block["variables"][0]], axis=1)
        elif block["kind"] == "product":
            value = values.pop(block["children"][0])
            for child in block["children"][1:]:
                value += values.pop(child)
        else:
            value = values.pop(block["children"][0])
            largest = value.max(axis=0)
            value -= largest
            value = block["matrix"] @ numpy.exp(value, out=value)
            numpy.log(value, out=value)
            value += largest
        values[index] = value
    return value[0]


def time_pass(score_batch: Callable) -> dict:
    def score(size: int, rows: int) -> numpy.ndarray:
        return numpy.concatenate([score_batch(cells[:, at : at + size]) for at in range(0, rows, size)])

    size = min((512, 1024, 2048, 4096), key=lambda size: measure_processor(lambda: score(size, 8192), 0, 2)["best"])
    results = []
    timing = measure_processor(lambda: results.append(score(size, job["rows"])), 0, job["repeats"])
    return {**timing, "logs": results[0]}


write({"plain": time_pass(score_plainly), "tuned": time_pass(score_tuned)})
