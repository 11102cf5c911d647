import type { Shard } from "./contract.js";
import { type Plan, Step } from "./plan.js";

/** Below this, a sum's shifted terms may have underflowed, and it is redone term by term. */
const SAFE_TOTAL = 1e-250;

/** Takes one row through a plan in float64, with a logarithm for every unit. */
export class RowPass {
  /** Where each step's units start in `logs` and `flows`. */
  readonly starts: Int32Array;
  readonly logs: Float64Array;
  readonly flows: Float64Array;
  readonly #plan: Plan;
  readonly #inputs: Float64Array;
  readonly #shifted: Float64Array;
  readonly #inputFlows: Float64Array;

  constructor(plan: Plan) {
    const { steps, units, offsets } = plan;
    this.#plan = plan;
    this.starts = new Int32Array(steps.length + 1);
    let widest = 0;
    for (let step = 0; step < steps.length; step++) {
      this.starts[step + 1] = this.starts[step] + units[step];
      if (steps[step] === Step.sum)
        widest = Math.max(widest, (offsets[step + 1] - offsets[step]) / units[step]);
    }
    this.logs = new Float64Array(this.starts[steps.length]);
    this.flows = new Float64Array(this.logs.length);
    this.#inputs = new Float64Array(widest);
    this.#shifted = new Float64Array(widest);
    this.#inputFlows = new Float64Array(widest);
  }

  /** Fills `logs`, and returns the root's. With `maximize`, a sum keeps only its largest term. */
  upward(parameters: Float64Array, shard: Shard, row: number, maximize = false): number {
    const { steps, units: widths, columns, childStarts, children, offsets } = this.#plan;
    const { logs, starts } = this;
    for (let step = 0; step < steps.length; step++) {
      const [start, units] = [starts[step], widths[step]];
      if (steps[step] === Step.sum) {
        this.#sumUp(parameters, step, maximize);
      } else if (steps[step] === Step.product) {
        for (let unit = 0; unit < units; unit++) logs[start + unit] = 0;
        for (let link = childStarts[step]; link < childStarts[step + 1]; link++) {
          const from = starts[children[link]];
          for (let unit = 0; unit < units; unit++) logs[start + unit] += logs[from + unit];
        }
      } else {
        const supplied = shard.supplied.size > 0 ? shard.supplied.get(step) : undefined;
        const code = supplied ? -1 : shard.codes[columns[step] * shard.rows + row];
        for (let unit = 0; unit < units; unit++) {
          if (supplied) logs[start + unit] = supplied[row * units + unit];
          else
            logs[start + unit] =
              code < 0 ? 0 : Math.log(parameters[offsets[step] + code * units + unit]);
        }
      }
    }
    return logs[logs.length - 1];
  }

  /** After `upward` on a possible row: fills `flows`, and adds to `counts` if they are given. */
  downward(
    parameters: Float64Array,
    shard: Shard,
    row: number,
    counts?: Float32Array | Float64Array,
  ): void {
    const { steps, units: widths, columns, childStarts, children, offsets } = this.#plan;
    const { flows, starts } = this;
    flows.fill(0);
    flows[flows.length - 1] = shard.weights?.[row] ?? 1;
    for (let step = steps.length - 1; step >= 0; step--) {
      const [start, units] = [starts[step], widths[step]];
      if (steps[step] === Step.sum) {
        this.#sumDown(parameters, step, counts);
      } else if (steps[step] === Step.product) {
        for (let link = childStarts[step]; link < childStarts[step + 1]; link++) {
          const to = starts[children[link]];
          for (let unit = 0; unit < units; unit++) flows[to + unit] += flows[start + unit];
        }
      } else if (counts && !shard.supplied.has(step)) {
        const code = shard.codes[columns[step] * shard.rows + row];
        for (let unit = 0; code >= 0 && unit < units; unit++) {
          counts[offsets[step] + code * units + unit] += flows[start + unit];
        }
      }
    }
  }

  /** After `downward`: adds a variable's tables, weighted by their flows, to one row of `mixture`. */
  mixTables(
    parameters: Float64Array,
    variable: number,
    mixture: Float32Array,
    rows: number,
    row: number,
  ): void {
    const { units, columns, offsets } = this.#plan;
    for (
      let step = columns.indexOf(variable);
      step >= 0;
      step = columns.indexOf(variable, step + 1)
    ) {
      for (let at = offsets[step], to = row; at < offsets[step + 1]; to += rows) {
        for (let unit = 0; unit < units[step]; unit++)
          mixture[to] += parameters[at++] * this.flows[this.starts[step] + unit];
      }
    }
  }

  /** After `upward`: the logs of a sum's inputs, end to end. Valid until the next call. */
  inputsOf(step: number): Float64Array {
    return this.#inputs.subarray(0, this.#gather(step));
  }

  #gather(step: number): number {
    const { childStarts, children } = this.#plan;
    const { logs, starts } = this;
    let count = 0;
    for (let link = childStarts[step]; link < childStarts[step + 1]; link++) {
      const child = children[link];
      for (let at = starts[child]; at < starts[child + 1]; at++) this.#inputs[count++] = logs[at];
    }
    return count;
  }

  /** Takes the inputs out of the log domain, relative to the largest, which it returns. */
  #shift(count: number): number {
    let largest = -Infinity;
    for (let input = 0; input < count; input++) largest = Math.max(largest, this.#inputs[input]);
    for (let input = 0; input < count; input++) {
      this.#shifted[input] = largest === -Infinity ? 0 : Math.exp(this.#inputs[input] - largest);
    }
    return largest;
  }

  #sumUp(parameters: Float64Array, step: number, maximize: boolean): void {
    const [inputs, shifted, count] = [this.#inputs, this.#shifted, this.#gather(step)];
    const shift = this.#shift(count);
    let row = this.#plan.offsets[step];
    for (let at = this.starts[step]; at < this.starts[step + 1]; at++, row += count) {
      let total = 0;
      if (maximize) {
        for (let input = 0; input < count; input++)
          total = Math.max(total, parameters[row + input] * shifted[input]);
      } else {
        for (let input = 0; input < count; input++)
          total += parameters[row + input] * shifted[input];
      }
      if (total > SAFE_TOTAL || shift === -Infinity) {
        this.logs[at] = Math.log(total) + shift;
        continue;
      }
      const term = (input: number): number => Math.log(parameters[row + input]) + inputs[input];
      let largest = -Infinity;
      for (let input = 0; input < count; input++) largest = Math.max(largest, term(input));
      total = 0;
      for (let input = 0; input < count; input++) total += Math.exp(term(input) - largest);
      this.logs[at] = maximize || largest === -Infinity ? largest : Math.log(total) + largest;
    }
  }

  #sumDown(parameters: Float64Array, step: number, counts?: Float32Array | Float64Array): void {
    const { childStarts, children, offsets } = this.#plan;
    const { logs, flows, starts } = this;
    const [inputs, shifted, inputFlows] = [this.#inputs, this.#shifted, this.#inputFlows];
    const count = this.#gather(step);
    const shift = this.#shift(count);
    inputFlows.fill(0, 0, count);
    for (let at = starts[step], row = offsets[step]; at < starts[step + 1]; at++, row += count) {
      if (flows[at] === 0) continue;
      const scale = Math.exp(shift - logs[at]);
      const safe = scale < 1 / SAFE_TOTAL;
      for (let input = 0; input < count; input++) {
        const weight = parameters[row + input];
        const share = safe
          ? weight * shifted[input] * scale
          : Math.exp(Math.log(weight) + inputs[input] - logs[at]);
        inputFlows[input] += flows[at] * share;
        if (counts) counts[row + input] += flows[at] * share;
      }
    }
    for (let link = childStarts[step], input = 0; link < childStarts[step + 1]; link++) {
      const child = children[link];
      for (let at = starts[child]; at < starts[child + 1]; at++) flows[at] += inputFlows[input++];
    }
  }
}
