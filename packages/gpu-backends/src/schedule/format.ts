/**
 * What the host and the kernels agree on.
 *
 * A line holds one number for each row of a batch, so neighbouring threads, which take
 * neighbouring rows, read neighbouring words. `values` has a line for each unit, and `flows` for
 * each input of a sum and each unit that has several parents.
 */

export const Binding = {
  /** Which tasks a dispatch runs. */
  dispatch: 0,
  /** The records of the steps, their lists, and the tasks. */
  plan: 1,
  parameters: 2,
  /** The rows of one batch. */
  batch: 3,
  values: 4,
  flows: 5,
  counts: 6,
  /** The roots' values, and the flows that were asked for. */
  answers: 7,
} as const;

/** The words of a step's record. */
export const Field = {
  units: 0,
  /** Its first line of values. A tiled sum has one more after its units, for its inputs' scale. */
  line: 1,
  flowLine: 2,
  parameters: 3,
  /** The lines of a sum's inputs, the first lines of a product's factors, or a leaf's variable. */
  operands: 4,
  /** How many operands it has, or a leaf's number among the leaves. */
  arity: 5,
  /** The first line of the flows that a sum sends to its inputs. */
  outflowLine: 6,
  /** A list of the lines whose flows it gathers, with its length first. */
  parents: 7,
} as const;
export const RECORD_WORDS = 8;

/** The words at the start of a batch. Those after `rows` say where a part of it starts. */
export const Header = { rows: 0, weights: 1, codes: 2, wanted: 3 } as const;
/** After the header, a word for each leaf says where its supplied values start, or is 0. As many more do so for the points of Gaussians. */
export const HEADER_WORDS = 4;

/** What a thread does for one row of a task. */
export const Op = { leaf: 0, product: 1, sum: 2, seed: 3, gather: 4, spread: 5 } as const;
/** A task is an operation, a step, and two numbers that say which part of the step. */
export const TASK_WORDS = 4;

export const GROUP_THREADS = 64;
/** A workgroup computes a square of this side, 4 by 4 in each thread. */
export const TILE = 32;

/** The exponent that goes with a mantissa of zero. */
export const ZERO_EXPONENT = -(2 ** 30);
/** A parameter below 2^-120 is stored as the negated high word of 2^200 times its float64. */
export const [TINY_EXPONENT, TINY_LIFT] = [-120, 200];
