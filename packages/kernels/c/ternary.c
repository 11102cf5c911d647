// A linear map whose matrices hold only -1, 0 and 1, so that applying them adds and subtracts.
// Rows lie in the vector lanes. Tables of offsets gather and scatter them, which serves convolutions.
#include "vectors.h"

#define TILE_ROWS (2 * LANES)
_Static_assert(TILE_ROWS <= TERNARY_TILE, "The scratch space must hold a tile.");

// A signed list holds, for sum j, the place of its added terms at [2j] and of its subtracted ones at
// [2j + 1], up to [2j + 2]. Places count from the list's start, and a term is an input's number.
// Absent parts have the address 0. A map has `first`, or else the real matrix `dense`.
typedef struct {
  int products, rows, input, row_starts, output, out_starts, scratch;
  int inputs, units, outputs, taps, out_taps, first, dense, scale, second, bias;
} TernaryArguments;

OUTLINE void sum_tile(const int *list, int sums, const float *from, float *to) {
  for (int sum = 0; sum < sums; sum++, to += TILE_ROWS) {
    int plus = list[2 * sum], middle = list[2 * sum + 1], minus = middle, end = list[2 * sum + 2];
    Floats a = {0}, b = {0}, c = {0}, d = {0};
    for (; plus < middle && minus < end; plus++, minus++) {
      const float *up = from + list[plus] * TILE_ROWS, *down = from + list[minus] * TILE_ROWS;
      a += FLOATS(up), b += FLOATS(up + LANES), c -= FLOATS(down), d -= FLOATS(down + LANES);
    }
    for (; plus < middle; plus++) a += FLOATS(from + list[plus] * TILE_ROWS), b += FLOATS(from + list[plus] * TILE_ROWS + LANES);
    for (; minus < end; minus++) c -= FLOATS(from + list[minus] * TILE_ROWS), d -= FLOATS(from + list[minus] * TILE_ROWS + LANES);
    FLOATS(to) = a + c, FLOATS(to + LANES) = b + d;
  }
}

// A lone row would leave all lanes but one idle, and its inputs spread over many cache lines.
OUTLINE void sum_row(const int *list, int sums, const float *from, float *to) {
  for (int sum = 0; sum < sums; sum++) {
    int plus = list[2 * sum], middle = list[2 * sum + 1], minus = middle, end = list[2 * sum + 2];
    float a = 0, b = 0, c = 0, d = 0;
    for (; plus + 1 < middle && minus + 1 < end; plus += 2, minus += 2)
      a += from[list[plus]], b += from[list[plus + 1]], c -= from[list[minus]], d -= from[list[minus + 1]];
    for (; plus < middle; plus++) a += from[list[plus]];
    for (; minus < end; minus++) c -= from[list[minus]];
    to[sum] = (a + b) + (c + d);
  }
}

// Returns the number of multiplications that it made for real rows.
INLINE int map_rows(float *heap, const TernaryArguments *job, int first, int rows, const int step) {
  const int *words = (const int *)heap, *taps = words + job->taps, *out_taps = words + job->out_taps;
  const int inputs = job->inputs, units = job->units, outputs = job->outputs;
  float *x = heap + job->scratch, *hidden = x + inputs * step, *y = hidden;
  int products = 0;
  for (int lane = 0; lane < step; lane++) {
    const float *row = heap + job->input + words[job->row_starts + first + (lane < rows ? lane : 0)];
    for (int at = 0; at < inputs; at++) x[at * step + lane] = row[taps[at]];
  }
  if (job->first) {
    (step == 1 ? sum_row : sum_tile)(words + job->first, units, x, hidden);
    for (int unit = 0; unit < units; unit++, products += rows) {
      const float scale = heap[job->scale + unit];
      for (int lane = 0; lane < step; lane++) hidden[unit * step + lane] *= scale;
    }
  } else {
    for (int unit = 0; unit < units; unit++) {
      const float *weights = heap + job->dense + unit * inputs;
      float totals[TILE_ROWS] = {0};
      for (int at = 0; at < inputs; at++, products += rows)
        for (int lane = 0; lane < step; lane++) totals[lane] += weights[at] * x[at * step + lane];
      for (int lane = 0; lane < step; lane++) hidden[unit * step + lane] = totals[lane];
    }
  }
  if (job->second) {
    y = hidden + units * step;
    (step == 1 ? sum_row : sum_tile)(words + job->second, outputs, hidden, y);
  }
  const float *bias = heap + job->bias;
  for (int lane = 0; lane < rows; lane++) {
    float *row = heap + job->output + words[job->out_starts + first + lane];
    for (int at = 0; at < outputs; at++) row[out_taps[at]] = y[at * step + lane] + bias[at];
  }
  return products;
}

// Writes the count of its multiplications, as a double, to the address `products`.
static void run_ternary_body(float *heap, const TernaryArguments *job) {
  double products = 0;
  for (int first = 0; first < job->rows;) {
    const int left = job->rows - first, rows = left < 3 ? 1 : left < TILE_ROWS ? left : TILE_ROWS;
    products += rows == 1 ? map_rows(heap, job, first, 1, 1) : map_rows(heap, job, first, rows, TILE_ROWS);
    first += rows;
  }
  *(double *)(heap + job->products) = products;
}

#include "entry.h"
