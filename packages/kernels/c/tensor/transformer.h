// The layers of a GPT-2 transformer, on rows that may each belong to another sequence.
#pragma once
#include "packed.h"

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
    const float mean = sum_lanes(total) / call.size;
    FOR_VECTORS(call.size, {
      const Floats centred = keep_where((Ints){LANE_NUMBERS} < count, load_some(in + at, count) - mean);
      squares += centred * centred;
    })
    const Floats scale = 1 / square_root(splat(sum_lanes(squares) / call.size + call.epsilon));
    FOR_VECTORS(call.size, {
      const Floats standard = (load_some(in + at, count) - mean) * scale;
      store_some(heap + call.out + row * call.size + at, count,
                 standard * load_some(heap + call.gain + at, count) + load_some(heap + call.bias + at, count));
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

typedef struct {
  int norms[2][2];
  Projection attend, join, expand, contract;
  int rank;
  float scale;
} Layer;

// A cache holds, for each slot and head, the keys and then the values of `capacity` positions, which
// is a multiple of CACHE_STEP. Keys lie with KEY_BLOCK positions side by side, to be scored at once.
typedef struct {
  int cache, capacity, position;
} RowPlace;

#define KEY_BLOCK (4 * LANES)

// Runs `count` layers on `stream`, in place. The first uses this `slot` of each row's cache. The
// other arrays are scratch: `scores` has `context` words for each head.
typedef struct {
  int rows, layers, slot, count, places, stream, narrow, wide, low, scores, context;
  int width, inner, heads, activation, threads;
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

static void attend_with_head(const void *context, int head) {
  const Attention *job = context;
  const Layers call = *job->call;
  const int size = call.width / call.heads;
  float *scores = job->heap + call.scores + head * call.context;
  for (long row = 0; row < call.rows; row++) {
    const RowPlace place = ((const RowPlace *)(job->heap + call.places))[row];
    const float *query = job->heap + call.wide + row * 3 * call.width + head * size;
    float *keys = job->heap + place.cache + ((long)job->slot * call.heads + head) * 2 * place.capacity * size;
    float *values = keys + place.capacity * size;
    float *key = keys + place.position / KEY_BLOCK * KEY_BLOCK * size + place.position % KEY_BLOCK;
    for (int k = 0; k < size; k++) key[k * KEY_BLOCK] = query[call.width + k];
    FOR_VECTORS(size, store_some(values + place.position * size + at, count, load_some(query + 2 * call.width + at, count)))
    score_keys(scores, query, keys, place.position + 1, size);
    const float total = exponentiate(scores, place.position + 1, job->scale);
    mix_values(job->heap + call.narrow + row * call.width + head * size, scores, values, place.position + 1, size, 1 / total);
  }
}

static void project(float *heap, const Layers *call, int rank, const Projection *by, int out, int in, int depth,
                    int columns, int adding, int activation) {
  const int rows = call->rows, threads = call->threads;
  if (rank) {
    multiply_packed_body(heap, &(PackedProduct){call->low, in, by->down, 0, rows, depth, rank, 0, 0, threads});
    multiply_packed_body(heap, &(PackedProduct){out, call->low, by->up, 0, rows, rank, columns, adding, 0, threads});
  }
  multiply_packed_body(heap, &(PackedProduct){out, in, by->weights, by->bias, rows, depth, columns, adding || rank, activation, threads});
}

INLINE void run_layers_body(float *heap, const Layers *call) {
  const int width = call->width, inner = call->inner, stream = call->stream, narrow = call->narrow, wide = call->wide;
  const long long reach = ((const RowPlace *)(heap + call->places))->position + 1;
  const int attending = 16 * reach * call->rows * width >= WORTH_SHARING && width >= 256 ? call->threads : 1;
  for (int at = 0; at < call->count; at++) {
    const Layer *layer = (const Layer *)(heap + call->layers) + at;
#define NORMALIZE(which) \
  normalize_rows_body(heap, &(Normalization){narrow, stream, layer->norms[which][0], layer->norms[which][1], call->rows, width, call->epsilon})
    NORMALIZE(0);
    project(heap, call, layer->rank, &layer->attend, wide, narrow, width, 3 * width, 0, 0);
    share(attending, call->heads, attend_with_head, &(Attention){heap, call, call->slot + at, layer->scale});
    project(heap, call, layer->rank, &layer->join, stream, narrow, width, width, 1, 0);
    NORMALIZE(1);
    project(heap, call, layer->rank, &layer->expand, wide, narrow, width, inner, 0, call->activation);
    project(heap, call, layer->rank, &layer->contract, stream, wide, inner, width, 1, 0);
  }
}
