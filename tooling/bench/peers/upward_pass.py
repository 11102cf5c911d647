"""Scores rows under a hidden tree in float32 log-space, with one matrix product per column."""

import numpy
from tracta_peer import measure, read, write

job = read()
blocks = job["blocks"]
cells = job["cells"].reshape(-1, job["rows"])
for block in blocks:
    if block["kind"] == "input":
        block["logs"] = numpy.log(block["parameters"].reshape(-1, block["units"]).T, dtype="float32")
    elif block["kind"] == "sum":
        block["matrix"] = block["weights"].reshape(block["units"], -1).astype("float32")


def score_batch(batch: numpy.ndarray) -> numpy.ndarray:
    # Units by rows, so that the maximum over units is taken between whole vectors.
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


def score(size: int, rows: int) -> numpy.ndarray:
    return numpy.concatenate([score_batch(cells[:, at : at + size]) for at in range(0, rows, size)])


best_size = min((512, 1024, 2048, 4096), key=lambda size: measure(lambda: score(size, 8192), 0, 2)["best"])
results = []
timing = measure(lambda: results.append(score(best_size, job["rows"])), 0, job["repeats"])
write({**timing, "logs": results[0]})
