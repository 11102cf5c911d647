// One step of Adam (Kingma and Ba, 2015) in one pass.
#pragma once
#include "functions.h"

// The moments change in place, and the new weights go to `out`. `rate` and `correction` hold the
// corrections of the first and the second moment's bias, and `shrink` the weight decay.
typedef struct {
  int out, weights, gradient, means, squares, size;
  float rate, correction, mean_share, square_share, epsilon, shrink;
} Adam;

// Where a gradient stays zero its moments decay, and must not linger as denormals.
INLINE Floats flush(Floats x) { return keep_where(~(magnitude(x) < 1e-35f), x); }

INLINE void adam_step_body(float *heap, const Adam *arguments) {
  const Adam call = *arguments;
  FOR_VECTORS(call.size, {
    float *place = heap + at;
    Floats gradient = load_some(place + call.gradient, count);
    Floats mean = load_some(place + call.means, count), square = load_some(place + call.squares, count);
    mean = flush(mean + call.mean_share * (gradient - mean));
    square = flush(square + call.square_share * (gradient * gradient - square));
    store_some(place + call.means, count, mean);
    store_some(place + call.squares, count, square);
    Floats step = call.rate * mean / (square_root(square * call.correction) + call.epsilon);
    store_some(place + call.out, count, call.shrink * load_some(place + call.weights, count) - step);
  })
}
