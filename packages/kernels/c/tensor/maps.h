// Element-wise operations and sums.
#pragma once
#include "functions.h"

typedef struct {
  int operation, out, in, size;
  // The slope of `leakyRelu`, or what `step` gives at and below zero.
  float alpha;
} Unary;

INLINE void map_unary_body(float *heap, const Unary *call) {
  float *out = heap + call->out;
  const float *in = heap + call->in;
  const int size = call->size;
  const Floats alpha = splat(call->alpha);
#define UNARY(name, result) \
  case UNARY_##name: FOR_VECTORS(size, Floats x = load_some(in + at, count); store_some(out + at, count, result)) break;
  switch (call->operation) {
    UNARY(EXP, exponential(x))
    UNARY(LOG, logarithm(x))
    UNARY(SIGMOID, sigmoid(x))
    UNARY(TANH, hyperbolic_tangent(x))
    UNARY(SOFTPLUS, softplus(x))
    UNARY(RELU, rectify(x))
    UNARY(LEAKY_RELU, choose(x < 0, alpha * x, x))
    UNARY(STEP, choose(x > 0, splat(1), choose(x <= 0, alpha, x)))
    UNARY(NEG, -x)
    UNARY(SQUARE, x * x)
    UNARY(SQRT, square_root(x))
    UNARY(ABS, magnitude(x))
    UNARY(ELU, exponential_linear(x))
  }
}

// The output is dense. An operand moves by its step along each dimension, so 0 broadcasts it. Along
// the last one the steps are 0 or 1, except that `first`, which copies, takes any.
typedef struct {
  int operation, out, left, right;
  int sizes[WALK_RANK], left_steps[WALK_RANK], right_steps[WALK_RANK];
} Binary;

#define LAST (WALK_RANK - 1)

// The two innermost dimensions.
OUTLINE void map_plane(const Binary *call, float *out, const float *left, const float *right) {
  const int lines = call->sizes[LAST - 1], size = call->sizes[LAST];
  const int left_line = call->left_steps[LAST - 1], right_line = call->right_steps[LAST - 1];
  const int left_step = call->left_steps[LAST], right_step = call->right_steps[LAST];
#define EACH_LINE for (int line = 0; line < lines; line++, out += size, left += left_line, right += right_line)
#define LINES(a, sign, b) EACH_LINE FOR_VECTORS(size, store_some(out + at, count, a sign b))
#define BINARY(name, sign)                                                              \
  case BINARY_##name:                                                                   \
    if (left_step && right_step) LINES(load_some(left + at, count), sign, load_some(right + at, count)) \
    else if (left_step) LINES(load_some(left + at, count), sign, splat(*right))         \
    else if (right_step) LINES(splat(*left), sign, load_some(right + at, count))        \
    else LINES(splat(*left), sign, splat(*right))                                       \
    break;
  switch (call->operation) {
    BINARY(ADD, +)
    BINARY(SUB, -)
    BINARY(MUL, *)
    BINARY(DIV, /)
    // The gradient on the left, and the output of `elu` on the right, in the same shape.
    case BINARY_ELU_GRAD:
      EACH_LINE FOR_VECTORS(size, {
        Floats y = load_some(right + at, count);
        store_some(out + at, count, load_some(left + at, count) * (1 + keep_where(y < 0, y)));
      })
      break;
    default:
      if (left_step == 1) LINES(load_some(left + at, count), , )
      else EACH_LINE for (int at = 0; at < size; at++) out[at] = left[(long)at * left_step];
  }
}

INLINE void map_binary_body(float *heap, const Binary *call) {
  const int *sizes = call->sizes, *left = call->left_steps, *right = call->right_steps;
  float *out = heap + call->out;
  for (long i = 0; i < sizes[0]; i++) {
    for (long j = 0; j < sizes[1]; j++) {
      for (long k = 0; k < sizes[2]; k++, out += (long)sizes[3] * sizes[4]) {
        map_plane(call, out, heap + call->left + i * left[0] + j * left[1] + k * left[2],
                  heap + call->right + i * right[0] + j * right[1] + k * right[2]);
      }
    }
  }
}

// out[outer][inner] = scale times the sum over `size` of in[outer][size][inner].
typedef struct {
  int out, in, outer, size, inner;
  float scale;
} AxisSum;

// Terms are added in runs of this many, so that a long sum does not round its late terms away.
#define RUN 256

INLINE void sum_axis_body(float *heap, const AxisSum *call) {
  const int size = call->size, inner = call->inner;
  const float *in = heap + call->in, scale = call->scale;
  float *out = heap + call->out;
  for (int outer = call->outer; outer > 0; outer--, in += (long)size * inner, out += inner) {
    if (inner == 1) {
      double total = 0;
      for (int start = 0; start < size; start += RUN) {
        Floats run = splat(0);
        FOR_VECTORS(size - start < RUN ? size - start : RUN, run += load_some(in + start + at, count))
        total += sum_lanes(run);
      }
      *out = total * scale;
      continue;
    }
    for (int start = 0; start < size; start += RUN) {
      const int end = size - start < RUN ? size : start + RUN;
      FOR_VECTORS(inner, {
        Floats run = splat(0);
        for (long term = start; term < end; term++) run += load_some(in + term * inner + at, count);
        store_some(out + at, count, start ? load_some(out + at, count) + run * scale : run * scale);
      })
    }
  }
}
