// The kernels of dense tensors. As WebAssembly they are a module of their own, which borrows
// another module's memory and so can have no static data.
#include "tensor/adam.h"
#include "tensor/maps.h"
#include "tensor/multiply.h"
#include "tensor/patches.h"
#include "tensor/transformer.h"
#include "entry.h"
