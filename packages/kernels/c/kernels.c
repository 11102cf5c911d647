// The kernels of circuits. They are compiled once for each instruction set.
#include "circuit/run.h"
#include "entry.h"
