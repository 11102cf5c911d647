// The one translation unit of the kernels. It is compiled once for each instruction set.
#include "circuit/run.h"

#ifdef __wasm__
#define ENTRY_NAME(kernel, variant) kernel
#else
#define ENTRY_NAME(kernel, variant) kernel##_##variant
#endif

#define DEFINE_ENTRY(kernel, variant)                             \
  void ENTRY_NAME(kernel, variant)(float *heap, int address) {    \
    unsigned long mode = flush_denormals();                       \
    kernel##_body(heap, (const int *)heap + address);             \
    restore_denormals(mode);                                      \
  }

FOR_EACH_KERNEL(DEFINE_ENTRY, VARIANT)
