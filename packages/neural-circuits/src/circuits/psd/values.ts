/**
 * A layer's value under some evidence, in signed log arithmetic. Unit a stands for its entry times
 * exp(`logs[a]`), so that entries keep their signs and stay near 1 however small the true values are.
 */

/** Entries are moved into the logs only beyond this size and its inverse, which spares a logarithm. */
const LARGE = 1e25;

export class Values {
  /** With every variable below at a value it is the vector n, and otherwise G, the integral of n nᵀ. */
  isVector = false;
  readonly vector: Float64Array;
  readonly matrix: Float64Array;
  readonly logs: Float64Array;
  /** The derivatives of the root by the entries, whose logs count as constants. */
  readonly vectorSlopes: Float64Array;
  readonly matrixSlopes: Float64Array;
  /** A sum's factors that bring its inputs to one scale. */
  readonly ratios: Float64Array;
  readonly #shrinks: Float64Array;
  #shrunk = false;

  constructor(
    readonly width: number,
    inputs = 0,
  ) {
    const zeros = (size: number): Float64Array => new Float64Array(size);
    this.vector = zeros(width);
    this.matrix = zeros(width * width);
    this.logs = zeros(width);
    this.vectorSlopes = zeros(width);
    this.matrixSlopes = zeros(width * width);
    this.ratios = zeros(inputs);
    this.#shrinks = zeros(width);
  }

  magnitude(unit: number): number {
    return this.isVector
      ? Math.abs(this.vector[unit])
      : Math.sqrt(this.matrix[unit * this.width + unit]);
  }

  rescale(): void {
    const { width } = this;
    this.#shrunk = false;
    for (let unit = 0; unit < width; unit++) {
      const size = this.magnitude(unit);
      if ((size < LARGE && size > 1 / LARGE) || size === 0) continue;
      if (!this.#shrunk) this.#shrinks.fill(1);
      this.#shrunk = true;
      this.#shrinks[unit] = 1 / size;
      this.logs[unit] += Math.log(size);
    }
    if (this.#shrunk) this.#shrink(this.vector, this.matrix);
  }

  /** Turns the slopes into those of the entries before `rescale`. */
  unscaleSlopes(): void {
    if (this.#shrunk) this.#shrink(this.vectorSlopes, this.matrixSlopes);
  }

  /** G, which for a vector is n nᵀ. */
  square(): Float64Array {
    const { width, vector, matrix } = this;
    for (let a = 0; this.isVector && a < width; a++)
      for (let b = 0; b < width; b++) matrix[a * width + b] = vector[a] * vector[b];
    return matrix;
  }

  /** Carries slopes by G over to n, if this is a vector. */
  unsquareSlopes(): void {
    const { width, vector, matrixSlopes } = this;
    for (let a = 0; this.isVector && a < width; a++) {
      let total = 0;
      for (let b = 0; b < width; b++) total += matrixSlopes[a * width + b] * vector[b];
      this.vectorSlopes[a] = 2 * total;
    }
  }

  #shrink(vector: Float64Array, matrix: Float64Array): void {
    const { width } = this;
    const shrinks = this.#shrinks;
    for (let a = 0; a < width; a++) {
      if (this.isVector) vector[a] *= shrinks[a];
      else
        for (let b = 0; b < width; b++)
          matrix[a * width + b] = matrix[a * width + b] * shrinks[a] * shrinks[b];
    }
  }
}
