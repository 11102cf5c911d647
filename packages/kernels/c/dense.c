// Dense linear algebra in float64. Addresses count doubles from the start of the heap.
#include "dense/cholesky.h"
#include "dense/combine.h"
#include "dense/contract.h"

typedef struct {
  int operation, a, b, c, scratch, rows, columns, depth, flip_a, flip_b, succeeded;
} DenseArguments;

static void run_dense_body(float *heap, const DenseArguments *job) {
  double *base = (double *)heap, *a = base + job->a, *b = base + job->b, *scratch = base + job->scratch;
  int rows = job->rows, columns = job->columns, depth = job->depth;
  if (job->operation == DENSE_MULTIPLY) {
    View left = job->flip_a ? flipped(rows_of(a, rows)) : rows_of(a, depth);
    View right = job->flip_b ? flipped(rows_of(b, depth)) : rows_of(b, columns);
    int symmetric = a == b && job->flip_a != job->flip_b && rows == columns;
    add_product(left, right, 1, base + job->c, columns, rows, columns, depth, symmetric, scratch);
    if (symmetric) mirror(base + job->c, rows, COPY_DOWN);
  } else if (job->operation == DENSE_FACTOR) {
    mirror(a, rows, COPY_UP);
    ((DenseArguments *)job)->succeeded = factor_upper(a, rows, rows, scratch);
    mirror(a, rows, MOVE_DOWN);
  } else if (job->operation == DENSE_SOLVE) {
    solve(rows_of(a, rows), rows, b, columns, columns, scratch);
  } else if (job->operation == DENSE_COMBINE) {
    combine(a, columns, (const int *)scratch, b, rows, base + job->c);
  } else if (job->operation == DENSE_CONTRACT) {
    contract(base, (const int *)a, rows, columns, job->b, job->c, scratch);
  } else {
    invert(a, b, rows, scratch);
  }
}

#include "entry.h"
