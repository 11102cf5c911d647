// The Node-API face of the kernels. It offers the variants that the processor can run.
#define NAPI_VERSION 8
#include <node_api.h>
#include <stdint.h>
#include <sys/mman.h>

typedef void (*Kernel)(float *heap, int address);

static napi_value call_kernel(napi_env env, napi_callback_info info) {
  size_t count = 2, words = 0;
  napi_value arguments[2];
  napi_typedarray_type type;
  void *kernel, *heap;
  int32_t address;
  if (napi_get_cb_info(env, info, &count, arguments, NULL, &kernel) != napi_ok ||
      napi_get_typedarray_info(env, arguments[0], &type, &words, &heap, NULL, NULL) != napi_ok ||
      napi_get_value_int32(env, arguments[1], &address) != napi_ok || type != napi_float32_array ||
      (uintptr_t)heap % 64 != 0 || address < 0 || (size_t)address >= words) {
    napi_throw_type_error(env, NULL, "A kernel takes an aligned heap and an address within it.");
    return NULL;
  }
  ((Kernel)kernel)(heap, address);
  return NULL;
}

static napi_value alignment(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value buffer, result;
  void *start;
  if (napi_get_cb_info(env, info, &count, &buffer, NULL, NULL) != napi_ok ||
      napi_get_arraybuffer_info(env, buffer, &start, NULL) != napi_ok) {
    napi_throw_type_error(env, NULL, "Expected an ArrayBuffer.");
    return NULL;
  }
  napi_create_uint32(env, -(uintptr_t)start % 64, &result);
  return result;
}

// Only advice: where the system has no such pages, nothing changes.
static napi_value prefer_huge_pages(napi_env env, napi_callback_info info) {
  size_t count = 1, bytes;
  napi_value buffer;
  void *start;
  if (napi_get_cb_info(env, info, &count, &buffer, NULL, NULL) != napi_ok ||
      napi_get_arraybuffer_info(env, buffer, &start, &bytes) != napi_ok) {
    napi_throw_type_error(env, NULL, "Expected an ArrayBuffer.");
    return NULL;
  }
#ifdef MADV_HUGEPAGE
  madvise(start, bytes, MADV_HUGEPAGE);
#endif
  return NULL;
}

static void add_function(napi_env env, napi_value owner, const char *name, napi_callback body, void *data) {
  napi_value function;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, body, data, &function);
  napi_set_named_property(env, owner, name, function);
}

static napi_value add_object(napi_env env, napi_value owner, const char *name) {
  napi_value object;
  napi_create_object(env, &object);
  napi_set_named_property(env, owner, name, object);
  return object;
}

#define ADD_KERNEL(kernel, variant)            \
  extern void kernel##_##variant(float *, int); \
  add_function(env, kernels, #kernel, call_kernel, (void *)kernel##_##variant);

#define ADD_VARIANT(variant)                                  \
  {                                                           \
    napi_value kernels = add_object(env, variants, #variant); \
    FOR_EACH_KERNEL(ADD_KERNEL, variant)                      \
  }

NAPI_MODULE_INIT() {
  add_function(env, exports, "alignment", alignment, NULL);
  add_function(env, exports, "preferHugePages", prefer_huge_pages, NULL);
  napi_value variants = add_object(env, exports, "variants");
#ifdef __x86_64__
#define HAS(feature) __builtin_cpu_supports(feature)
  __builtin_cpu_init();
  if (HAS("avx512f") && HAS("avx512dq") && HAS("avx512bw") && HAS("avx512vl")) ADD_VARIANT(avx512)
  if (HAS("avx2") && HAS("fma")) ADD_VARIANT(avx2)
  ADD_VARIANT(sse2)
#else
  ADD_VARIANT(neon)
#endif
  return exports;
}
