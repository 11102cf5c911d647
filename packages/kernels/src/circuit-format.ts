/**
 * How a circuit program lies in a heap. The build hands these numbers to the C compiler, so they
 * stand only here. All addresses and sizes count 32-bit words; 0 stands for "none".
 * `c/circuit/machine.h` explains slots, and each operation's function lists its arguments.
 */
export const CircuitFormat = {
  /** Rows that go through a program together, one in each vector lane. */
  tile: 48,
  /** Tables of up to this many cells are also stored as four numbers per unit. */
  smallTable: 3,
  /** Values below two to this power may be dropped. */
  tinyExponent: -80,
  /** The exponent of a slot whose value is zero. */
  zeroExponent: -(2 ** 30),
  op: {
    end: 0,
    lookup: 1,
    multiply: 2,
    longProduct: 3,
    unitProduct: 4,
    concatenate: 5,
    dense: 6,
    mix: 7,
    root: 8,
    flowRoot: 9,
    flowCopy: 10,
    flowDense: 11,
    flowMix: 12,
    flowInput: 13,
    drawPaths: 14,
  },
  /** The fields of a call. */
  call: {
    program: 0,
    rows: 1,
    codes: 2,
    codeBytes: 3,
    weights: 4,
    /** From a parameter to its count; 0 if no counts are wanted. */
    countsDistance: 5,
    ones: 6,
    scratch: 7,
    mantissas: 8,
    exponents: 9,
    risks: 10,
    /** For drawing: each row's random word, and where its path goes. */
    keys: 11,
    paths: 12,
    size: 13,
  },
  /** The fields that describe an input step. */
  input: {
    table: 0,
    cells: 1,
    variable: 2,
    /** For a small table, each unit's values for a missing cell and for cells 0 to 2. */
    quads: 3,
    /** How many binary orders of magnitude its smallest positive entry lies below 1. */
    bits: 4,
    /** Whether a positive entry was too small to keep. */
    lossy: 5,
    /** Values by row and unit, then each row's exponent, then whether it lost a value. */
    supplied: 6,
    /** Where to write flows by row and unit. */
    flows: 7,
    /** Where to add the table's cells, weighted by the flows, by cell and row. */
    mixture: 8,
    size: 9,
  },
  /** The fields that describe a step to a random walk. */
  node: {
    units: 0,
    /** The slot of its values, or for a wide sum that of its inputs. */
    slot: 1,
    /** A sum's weights, how many a unit has, and whether `slot` holds its inputs. */
    weights: 2,
    inputs: 3,
    isDense: 4,
    /** The address of the list of its children, and their number. */
    children: 5,
    count: 6,
    size: 7,
  },
  /** The fields of a call that computes one input before or after the program. */
  leaf: {
    rows: 0,
    units: 1,
    /** Float64 log-values by row and unit, and what `input.supplied` points to. */
    logs: 2,
    values: 3,
    /** The largest exponent that is safe to add up over all variables, and the rows beyond it. */
    reach: 4,
    risks: 5,
    /** For Gaussians. Their numbers are float64, apart from the flows. */
    variables: 6,
    parameters: 7,
    points: 8,
    flows: 9,
    moments: 10,
    /** Room for five vectors for each parameter of a unit. */
    scratch: 11,
    size: 12,
  },
} as const;
