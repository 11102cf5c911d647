import { CircuitBuilder } from "@tracta/circuits";

/** A random hidden tree, and random rows with holes. `hub` hangs every column from the first. */
export function wideTree(random, { columns, states, rows, hub = false }) {
  const variables = Array.from({ length: columns }, (_, at) => ({
    kind: "category",
    states: [2, 3, 7, 200][at % 4],
  }));
  const builder = new CircuitBuilder(variables);
  const weights = (count) => Array.from({ length: count }, () => Math.exp(2 * random.normal()));
  const messages = variables.map(() => []);
  for (let column = columns - 1; column >= 0; column--) {
    const leaves = builder.categorical(
      column,
      Array.from({ length: states }, () => weights(variables[column].states)),
    );
    const sum = builder.sum(
      [builder.product([leaves, ...messages[column]])],
      weights(column > 0 ? states * states : states),
    );
    if (column > 0) messages[hub ? 0 : random.integer(column)].push(sum);
  }
  const cells = variables.map(({ states: size }) =>
    Int16Array.from({ length: rows }, () => (random.uniform() < 0.2 ? -1 : random.integer(size))),
  );
  return { circuit: builder.build(), rows: { rows, columns: cells } };
}
