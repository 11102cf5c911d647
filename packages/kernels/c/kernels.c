// The kernels of circuits. They are compiled once for each instruction set.
#include "circuit/gaussians.h"
#include "circuit/run.h"
#include "circuit/supplied.h"
#include "entry.h"
