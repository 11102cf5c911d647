// Products of a few rows with frozen weights. The weights are packed once, into panels that are read
// straight through, and each is loaded once for all rows. Every output is summed in the order of its
// depth, whatever the rows and threads, so that a row gives the same bits alone as among others.
#pragma once
#include "../team.h"
#include "packing.h"

// The most panels of a tile. PACKED_COLUMNS is a multiple of their columns.
#define PACK_GROUP 4

// The rows whose sums over one panel fit the registers.
#if LANES == 16 || defined(__aarch64__)
#define PACK_ROWS 8
#elif LANES == 8
#define PACK_ROWS 6
#else
#define PACK_ROWS 4
#endif

// V8 has no registers left to unpack halves beside four rows.
#ifdef __wasm__
#define TILE_ROWS(precision) (precision == PRECISION_BFLOAT16 ? 3 : PACK_ROWS)
#else
#define TILE_ROWS(precision) PACK_ROWS
#endif

// Left to itself, a compiler may fuse in one loop and not in another.
INLINE Floats multiply_add(Floats a, Floats b, Floats sum) {
#if LANES == 16
  return _mm512_fmadd_ps(a, b, sum);
#elif LANES == 8
  return _mm256_fmadd_ps(a, b, sum);
#elif defined(__aarch64__)
  return (Floats)vfmaq_f32((float32x4_t)sum, (float32x4_t)a, (float32x4_t)b);
#else
  return a * b + sum;
#endif
}

// What becomes of the values that the output held.
enum { REPLACING, ADDING, GATING };

// out = activation(in weights + bias), with what out held as a term of the sum or as a factor. A bias of 0 is none.
typedef struct {
  int out, in, weights, bias, rows, depth, columns, precision, joining, activation, threads;
} PackedProduct;

typedef struct {
  float *heap;
  PackedProduct call;
  // Of each thread's part.
  int panels;
} PackedJob;

// The tanh form of GELU.
INLINE Floats gelu(Floats x) { return x * sigmoid(x * multiply_add(x * x, splat(0.0713548163f), splat(1.59576912f))); }

// One function serves all shapes of tile, so that they round alike.
OUTLINE void finish_tile(const PackedJob *job, const float *sums, int row, int rows, int column, int width) {
  const PackedProduct call = job->call;
  const int size = call.columns - column < width ? call.columns - column : width;
  const float *bias = job->heap + call.bias + column;
  float *out = job->heap + call.out + (long)row * call.columns + column;
  for (; rows > 0; rows--, out += call.columns, sums += width) {
    for (int at = 0; at < size; at += LANES) {
      Floats value = FLOATS(sums + at);
      if (call.bias) value += load_some(bias + at, size - at);
      if (call.joining == ADDING) value += load_some(out + at, size - at);
      if (call.joining == GATING) value *= load_some(out + at, size - at);
      if (call.activation == ACTIVATION_GELU) value = gelu(value);
      else if (call.activation == ACTIVATION_SILU) value *= sigmoid(value);
      else if (call.activation) value = rectify(value);
      store_some(out + at, size - at, value);
    }
  }
}

// A tile of one panel asks for the next panel as it goes. That adds a quarter to the time if the weights
// are in a cache already, as those of a matrix below FAR_WORDS may be. Zen 3 draws most from the memory
// through several streams into its second cache, and Zen 5 through one into its first. There, tiles of
// float32 do better to stay wide and only read far ahead in their own panels.
#if LANES == 16
#define STREAMS 1
#define LOCALITY 3
#define AHEAD_WORDS(rows) (rows > 1 ? 1536 : 512)
#define GOES_BY_PANEL(precision, rows) (rows > 1 && precision != PRECISION_FLOAT32)
#else
#define STREAMS 8
#define LOCALITY 2
#define AHEAD_WORDS(rows) 128
#ifdef __wasm__
// It cannot prefetch, and the hardware follows one stream best.
#define GOES_BY_PANEL(precision, rows) 1
#else
#define GOES_BY_PANEL(precision, rows) (rows > 1)
#endif
#endif
#define FAR_WORDS (1 << 18)

// `precision`, `rows`, `panels` and `far` must be constants. `more` is whether this thread has the next panel too.
INLINE void multiply_tile(const PackedJob *job, int precision, int row, int rows, int panel, int panels, int far, int more) {
  const unsigned long depth = job->call.depth;
  const long step = panel_words(precision, depth), line = line_words(precision);
  const float *in = job->heap + job->call.in + row * depth, *weights = job->heap + job->call.weights + panel * step;
  Floats sums[PACK_ROWS][2 * PACK_GROUP];
  UNROLL for (int r = 0; r < rows; r++) {
    UNROLL for (int v = 0; v < 2 * panels; v++) sums[r][v] = splat(0);
  }
#ifndef __wasm__
  const float *next = weights + more * step;
#endif
  for (unsigned long k = 0; k < depth;) {
    const float *scales = weights;
    const unsigned long end = precision == PRECISION_INT8 && k + SCALE_GROUP < depth ? k + SCALE_GROUP : depth;
    if (precision == PRECISION_INT8) weights += PACK_WIDTH;
    _Pragma("GCC unroll 1") for (; k < end; k++, in++, weights += line) {
      Floats operands[2 * PACK_GROUP];
      UNROLL for (int v = 0; v < 2 * panels; v++) {
        const float *from = weights + v / 2 * step;
#ifndef __wasm__
        if (v % 2 == 0 || line > 16) {
          if (!far) __builtin_prefetch(from + v % 2 * LANES + AHEAD_WORDS(rows));
          else __builtin_prefetch(next + k % STREAMS * (step / STREAMS) + k / STREAMS * line + v * LANES, 0, LOCALITY);
        }
#endif
        operands[v] = unpack(precision, from, v % 2);
      }
      UNROLL for (int r = 0; r < rows; r++) {
        const Floats factor = splat(in[r * depth]);
        UNROLL for (int v = 0; v < 2 * panels; v++) sums[r][v] = multiply_add(factor, operands[v], sums[r][v]);
      }
    }
    if (precision != PRECISION_INT8) continue;
    // The sums go on in the next group's units, which spares a multiplication for each weight.
    UNROLL for (int v = 0; v < 2 * panels; v++) {
      const long at = v / 2 * step + v % 2 * LANES;
      const Floats change = k < depth ? FLOATS(scales + at) / FLOATS(weights + at) : FLOATS(scales + at);
      UNROLL for (int r = 0; r < rows; r++) sums[r][v] *= change;
    }
  }
  float tile[4 * PACK_ROWS * LANES];
  UNROLL for (int r = 0; r < rows; r++) {
    UNROLL for (int v = 0; v < 2 * panels; v++) FLOATS(tile + (r * 2 * panels + v) * LANES) = sums[r][v];
  }
  finish_tile(job, tile, row, rows, panel * PACK_WIDTH, panels * PACK_WIDTH);
}

// Few rows take several panels at once, as each sum must wait for its last term.
#define TILE_PANELS(rows) (rows == 1 && PACK_ROWS > 4 ? 4 : rows <= PACK_ROWS / 2 ? 2 : 1)
#define TILES_OF(rows, precision)                                                                                 \
  OUTLINE void multiply_##rows##_##precision(const PackedJob *job, int row, int panel, int end, int last) {       \
    if (rows > PACK_ROWS) return;                                                                                 \
    const int far = (long long)job->call.depth * job->call.columns >= FAR_WORDS;                                  \
    if (GOES_BY_PANEL(PRECISION_##precision, rows) && row == 0 && far) {                                          \
      for (; panel < end; panel++) multiply_tile(job, PRECISION_##precision, row, rows, panel, 1, 1, panel + 1 < last); \
    }                                                                                                             \
    for (; panel < end; panel += TILE_PANELS(rows)) {                                                             \
      multiply_tile(job, PRECISION_##precision, row, rows, panel, TILE_PANELS(rows), 0, 0);                       \
    }                                                                                                             \
  }
#define TILES(rows)                                                                                               \
  TILES_OF(rows, FLOAT32) TILES_OF(rows, BFLOAT16) TILES_OF(rows, INT8)                                           \
  INLINE void multiply_##rows##_rows(const PackedJob *job, int row, int panel, int end, int last) {               \
    if (job->call.precision == PRECISION_FLOAT32) multiply_##rows##_FLOAT32(job, row, panel, end, last);          \
    else if (job->call.precision == PRECISION_BFLOAT16) multiply_##rows##_BFLOAT16(job, row, panel, end, last);   \
    else multiply_##rows##_INT8(job, row, panel, end, last);                                                      \
  }
TILES(1) TILES(2) TILES(3) TILES(4) TILES(5) TILES(6) TILES(7) TILES(8)

static void multiply_part(const void *context, int part) {
  const PackedJob *job = context;
  const int total = job->call.rows, all = (job->call.columns + PACK_WIDTH - 1) / PACK_WIDTH;
  const int first = part * job->panels, last = first + job->panels < all ? first + job->panels : all;
  // With more rows than one tile takes, the later tiles find their two panels in the cache.
  const int most = TILE_ROWS(job->call.precision), stride = total > most ? 2 : job->panels;
  for (int panel = first; panel < last; panel += stride) {
    const int end = panel + stride < last ? panel + stride : last;
    for (int row = 0, tiles = (total + most - 1) / most; tiles > 0; tiles--) {
      const int rows = (total - row + tiles - 1) / tiles;
#define WITH_ROWS(count) if (count <= PACK_ROWS && rows == count) multiply_##count##_rows(job, row, panel, end, last);
      WITH_ROWS(1) WITH_ROWS(2) WITH_ROWS(3) WITH_ROWS(4) WITH_ROWS(5) WITH_ROWS(6) WITH_ROWS(7) WITH_ROWS(8)
      row += rows;
    }
  }
}

// Fewer multiplications than this are over before another thread could join in.
#define WORTH_SHARING (1 << 19)

OUTLINE void multiply_packed_body(float *heap, const PackedProduct *call) {
  const int groups = (call->columns + PACK_GROUP * PACK_WIDTH - 1) / (PACK_GROUP * PACK_WIDTH);
  const long long weights = (long long)call->depth * call->columns;
  const int large = weights >= FAR_WORDS || call->rows * weights >= WORTH_SHARING;
  const int threads = large ? call->threads : 1;
  // Parts are long enough to stream well, and so many that a slow thread holds up little.
  const int even = (groups + 2 * threads - 1) / (2 * threads), each = threads == 1 ? groups : even < 16 ? even : 16;
  share(threads, (groups + each - 1) / each, multiply_part, &(PackedJob){heap, *call, each * PACK_GROUP});
}
