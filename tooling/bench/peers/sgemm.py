"""The speed of a large float32 matrix product, which bounds what the processor can do."""

import numpy
from tracta_peer import measure_processor, write

SIZE = 1024
left, right = numpy.random.default_rng(0).random((2, SIZE, SIZE), dtype=numpy.float32)
out = numpy.empty_like(left)
seconds = measure_processor(lambda: numpy.matmul(left, right, out=out), warm_ups=3, repeats=40)["best"]
write({"gigaflops": 2 * SIZE**3 / seconds / 1e9})
