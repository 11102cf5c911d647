// Defines the entry points that FOR_EACH_KERNEL lists, each around its function NAME_body.
#ifdef __wasm__
#define ENTRY_NAME(kernel, variant) kernel
#else
#define ENTRY_NAME(kernel, variant) kernel##_##variant
#endif

#define DEFINE_ENTRY(kernel, variant)                          \
  void ENTRY_NAME(kernel, variant)(float *heap, int address) { \
    unsigned long mode = flush_denormals();                    \
    kernel##_body(heap, (const void *)(heap + address));       \
    restore_denormals(mode);                                   \
  }

FOR_EACH_KERNEL(DEFINE_ENTRY, VARIANT)
