// The layers of a GPT-2 or Llama transformer, on rows that may each belong to another sequence.
#pragma once
#include "packed.h"

// Layer normalisation or, with a bias of 0, RMS normalisation.
typedef struct {
  int out, in, gain, bias, rows, size;
  float epsilon;
} Normalization;

OUTLINE void normalize_rows_body(float *heap, const Normalization *arguments) {
  const Normalization call = *arguments;
  for (long row = 0; row < call.rows; row++) {
    const float *in = heap + call.in + row * call.size;
    Floats total = splat(0), squares = splat(0);
    FOR_VECTORS(call.size, total += load_some(in + at, count))
    const float mean = call.bias ? sum_lanes(total) / call.size : 0;
    FOR_VECTORS(call.size, {
      const Floats centred = keep_where((Ints){LANE_NUMBERS} < count, load_some(in + at, count) - mean);
      squares += centred * centred;
    })
    const Floats scale = 1 / square_root(splat(sum_lanes(squares) / call.size + call.epsilon));
    FOR_VECTORS(call.size, {
      const Floats standard = (load_some(in + at, count) - mean) * scale;
      const Floats bias = call.bias ? load_some(heap + call.bias + at, count) : splat(0);
      store_some(heap + call.out + row * call.size + at, count, standard * load_some(heap + call.gain + at, count) + bias);
    })
  }
}

// Replaces values by exp(scale * (value - the largest)), and gives their sum.
OUTLINE float exponentiate(float *values, int size, float scale) {
  Floats largest = splat(values[0]), run = splat(0);
  FOR_VECTORS(size, {
    const Floats value = load_some(values + at, count);
    largest = choose(((Ints){LANE_NUMBERS} < count) & (value > largest), value, largest);
  })
  float peak = largest[0];
  UNROLL for (int lane = 1; lane < LANES; lane++) peak = largest[lane] > peak ? largest[lane] : peak;
  double total = 0;
  FOR_VECTORS(size, {
    const Floats value = keep_where((Ints){LANE_NUMBERS} < count, exponential((load_some(values + at, count) - peak) * scale));
    store_some(values + at, count, value);
    run += value;
    if (at % 256 == 256 - LANES) total += sum_lanes(run), run = splat(0);
  })
  return total + sum_lanes(run);
}

typedef struct {
  int values, rows, size;
  float scale;
} Softmax;

INLINE void softmax_rows_body(float *heap, const Softmax *arguments) {
  const Softmax call = *arguments;
  for (long row = 0; row < call.rows; row++) {
    float *values = heap + call.values + row * call.size;
    const float inverse = 1 / exponentiate(values, call.size, call.scale);
    FOR_VECTORS(call.size, store_some(values + at, count, load_some(values + at, count) * inverse))
  }
}

// `down` and `up` are a packed low-rank update of the weights, if the layer has a rank.
typedef struct {
  int weights, bias, down, up;
} Projection;

// A layer whose `gate` has weights multiplies its expansion by the activated gate.
typedef struct {
  int norms[2][2];
  Projection attend, join, expand, contract, gate;
  int rank;
  float scale;
} Layer;

// A cache holds, for each slot and key head, the keys and then the values of `capacity` positions, which
// is a multiple of CACHE_STEP. Keys lie with KEY_BLOCK positions side by side, to be scored at once.
typedef struct {
  int cache, capacity, position;
} RowPlace;

#define KEY_BLOCK (4 * LANES)

// Runs `count` layers on `stream`, in place. The first uses this `slot` of each row's cache.
//
// Rows attend one after the other, so those of a tree may come in depth-first order, each at its own
// depth: a row then finds just its ancestors before it. Later branches overwrite earlier ones, so each
// row's keys and values also go to `spare`, by slot and row, unless that is 0.
//
// `turns` has each row's cosines and then sines for rotary positions, or is 0. The other arrays are
// scratch: `scores` has `context` words for each key head.
typedef struct {
  int rows, layers, slot, count, spare, places, turns, stream, narrow, wide, low, scores, context;
  int width, inner, heads, key_heads, head_size, precision, activation, threads;
  float epsilon;
} Layers;

typedef struct {
  float *heap;
  const Layers *call;
  int slot;
  float scale;
} Attention;

// Scores whole blocks. What lies past `length` is stale, and is never looked at again.
OUTLINE void score_keys(float *scores, const float *query, const float *keys, int length, int size) {
  for (int first = 0; first < length; first += KEY_BLOCK) {
    Floats sums[4] = {splat(0), splat(0), splat(0), splat(0)};
    for (int k = 0; k < size; k++, keys += KEY_BLOCK) {
      UNROLL for (int v = 0; v < 4; v++) sums[v] = multiply_add(splat(query[k]), FLOATS(keys + v * LANES), sums[v]);
    }
    UNROLL for (int v = 0; v < 4; v++) FLOATS(scores + first + v * LANES) = sums[v];
  }
}

OUTLINE void mix_values(float *out, const float *weights, const float *values, int length, int size, float scale) {
  int first = 0;
  for (; first + 4 * LANES <= size; first += 4 * LANES) {
    Floats sums[4] = {splat(0), splat(0), splat(0), splat(0)};
    for (long at = 0; at < length; at++) {
      const float *value = values + at * size + first;
      UNROLL for (int v = 0; v < 4; v++) sums[v] = multiply_add(splat(weights[at]), FLOATS(value + v * LANES), sums[v]);
    }
    UNROLL for (int v = 0; v < 4; v++) FLOATS(out + first + v * LANES) = sums[v] * scale;
  }
  for (; first < size; first += LANES) {
    Floats sum = splat(0);
    for (long at = 0; at < length; at++) sum = multiply_add(splat(weights[at]), load_some(values + at * size + first, size - first), sum);
    store_some(out + first, size - first, sum * scale);
  }
}

// Turns each value of a head's first half together with its partner in the second.
OUTLINE void rotate(float *values, const float *turns, int half) {
  FOR_VECTORS(half, {
    const Floats x = load_some(values + at, count), y = load_some(values + half + at, count);
    const Floats cosine = load_some(turns + at, count), sine = load_some(turns + half + at, count);
    store_some(values + at, count, multiply_add(x, cosine, -y * sine));
    store_some(values + half + at, count, multiply_add(y, cosine, x * sine));
  })
}

INLINE float *keys_of(float *heap, RowPlace place, long slot, int key_heads, int head, int size) {
  return heap + place.cache + (slot * key_heads + head) * 2 * place.capacity * size;
}

INLINE void remember(float *keys, RowPlace place, const float *key, const float *value, int size) {
  float *column = keys + place.position / KEY_BLOCK * KEY_BLOCK * size + place.position % KEY_BLOCK;
  for (int k = 0; k < size; k++) column[k * KEY_BLOCK] = key[k];
  float *line = keys + (long)(place.capacity + place.position) * size;
  FOR_VECTORS(size, store_some(line + at, count, load_some(value + at, count)))
}

// Attends with all the query heads that share one key head.
static void attend_with_head(const void *context, int head) {
  const Attention *job = context;
  const Layers call = *job->call;
  const int size = call.head_size, group = call.heads / call.key_heads;
  const int query_width = call.heads * size, key_width = call.key_heads * size;
  float *scores = job->heap + call.scores + head * call.context;
  for (long row = 0; row < call.rows; row++) {
    const RowPlace place = ((const RowPlace *)(job->heap + call.places))[row];
    const float *turns = job->heap + call.turns + row * size;
    float *queries = job->heap + call.wide + row * (query_width + 2 * key_width);
    float *key = queries + query_width + head * size;
    float *keys = keys_of(job->heap, place, job->slot, call.key_heads, head, size);
    if (call.turns) rotate(key, turns, size / 2);
    remember(keys, place, key, key + key_width, size);
    for (int own = head * group; own < (head + 1) * group; own++) {
      if (call.turns) rotate(queries + own * size, turns, size / 2);
      score_keys(scores, queries + own * size, keys, place.position + 1, size);
      const float total = exponentiate(scores, place.position + 1, job->scale);
      float *out = job->heap + call.narrow + row * query_width + own * size;
      mix_values(out, scores, keys + (long)place.capacity * size, place.position + 1, size, 1 / total);
    }
  }
}

OUTLINE void spare_rows(float *heap, const Layers *call, long slot) {
  const int query_width = call->heads * call->head_size, size = 2 * call->key_heads * call->head_size;
  for (long row = 0; row < call->rows; row++) {
    const float *from = heap + call->wide + row * (query_width + size) + query_width;
    float *to = heap + call->spare + (slot * call->rows + row) * size;
    FOR_VECTORS(size, store_some(to + at, count, load_some(from + at, count)))
  }
}

// Puts one of the `rows` that a pass left in `spare` back into the cache.
typedef struct {
  RowPlace place;
  int spare, rows, row, slots, key_heads, head_size;
} Restoring;

INLINE void restore_row_body(float *heap, const Restoring *arguments) {
  const Restoring call = *arguments;
  const int size = call.head_size, key_width = call.key_heads * size;
  for (long slot = 0; slot < call.slots; slot++) {
    for (int head = 0; head < call.key_heads; head++) {
      const float *key = heap + call.spare + (slot * call.rows + call.row) * 2 * key_width + head * size;
      remember(keys_of(heap, call.place, slot, call.key_heads, head, size), call.place, key, key + key_width, size);
    }
  }
}

static void project(float *heap, const Layers *call, int rank, const Projection *by, int out, int in, int depth,
                    int columns, int joining, int activation) {
  const int rows = call->rows, threads = call->threads;
  if (rank) {
    multiply_packed_body(heap, &(PackedProduct){call->low, in, by->down, 0, rows, depth, rank, PRECISION_FLOAT32, REPLACING, 0, threads});
    multiply_packed_body(heap, &(PackedProduct){out, call->low, by->up, 0, rows, rank, columns, PRECISION_FLOAT32, joining, 0, threads});
    joining = ADDING;
  }
  multiply_packed_body(heap, &(PackedProduct){out, in, by->weights, by->bias, rows, depth, columns, call->precision, joining, activation, threads});
}

INLINE void run_layers_body(float *heap, const Layers *call) {
  const int width = call->width, inner = call->inner, stream = call->stream, narrow = call->narrow, wide = call->wide;
  const int query_width = call->heads * call->head_size, key_width = call->key_heads * call->head_size;
  const long long reach = ((const RowPlace *)(heap + call->places))->position + 1;
  const int attending = 16 * reach * call->rows * width >= WORTH_SHARING && width >= 256 ? call->threads : 1;
  for (int at = 0; at < call->count; at++) {
    const Layer *layer = (const Layer *)(heap + call->layers) + at;
#define NORMALIZE(which) \
  normalize_rows_body(heap, &(Normalization){narrow, stream, layer->norms[which][0], layer->norms[which][1], call->rows, width, call->epsilon})
    NORMALIZE(0);
    project(heap, call, layer->rank, &layer->attend, wide, narrow, width, query_width + 2 * key_width, REPLACING, 0);
    share(attending, call->key_heads, attend_with_head, &(Attention){heap, call, call->slot + at, layer->scale});
    if (call->spare) spare_rows(heap, call, call->slot + at);
    project(heap, call, layer->rank, &layer->join, stream, narrow, query_width, width, ADDING, 0);
    NORMALIZE(1);
    if (layer->gate.weights) {
      project(heap, call, 0, &layer->gate, wide, narrow, width, inner, REPLACING, call->activation);
      project(heap, call, 0, &layer->expand, wide, narrow, width, inner, GATING, 0);
    } else {
      project(heap, call, layer->rank, &layer->expand, wide, narrow, width, inner, REPLACING, call->activation);
    }
    project(heap, call, layer->rank, &layer->contract, stream, wide, inner, width, ADDING, 0);
  }
}
