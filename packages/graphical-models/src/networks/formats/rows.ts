import type { Factor } from "../model/factor.js";

/** Each run of a table's last variable, with the states of the others. `states` is reused. */
export function* tableRows(
  { scope, values }: Factor,
  sizes: readonly number[],
): Generator<{ states: readonly number[]; entries: Float64Array }> {
  const size = sizes[scope[scope.length - 1]] ?? 1;
  const states = scope.slice(0, -1).fill(0);
  for (let start = 0; start < values.length; start += size) {
    yield { states, entries: values.subarray(start, start + size) };
    let axis = states.length - 1;
    while (axis >= 0 && ++states[axis] === sizes[scope[axis]]) states[axis--] = 0;
  }
}
