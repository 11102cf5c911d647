/** An oracle that shares no code with the engine: the definition of a circuit, on every state. */

function leafValue({ family, parameters, units }, unit, state) {
  if (family === "indicator") return Number(parameters[unit] === state);
  if (family === "bernoulli") return state === 1 ? parameters[unit] : 1 - parameters[unit];
  return parameters[state * units + unit];
}

export function probabilityOf({ blocks }, row) {
  const values = [];
  for (const block of blocks) {
    const own = new Array(block.units);
    const inputs =
      block.kind === "sum" ? [].concat(...block.children.map((child) => values[child])) : [];
    for (let unit = 0; unit < block.units; unit++) {
      if (block.kind === "input") own[unit] = leafValue(block, unit, row[block.variables[0]]);
      else if (block.kind === "product")
        own[unit] = block.children.reduce((p, child) => p * values[child][unit], 1);
      else
        own[unit] = inputs.reduce(
          (p, value, at) => p + value * block.weights[unit * inputs.length + at],
          0,
        );
    }
    values.push(own);
  }
  return values.at(-1)[0];
}

export function allRows(variables) {
  return variables.reduce(
    (rows, { states }) =>
      rows.flatMap((row) => Array.from({ length: states }, (_, state) => [...row, state])),
    [[]],
  );
}

function likelihood(cell, state) {
  if (cell === null || cell === undefined) return 1;
  if (typeof cell === "number") return Number(cell === state);
  return cell.oneOf ? Number(cell.oneOf.includes(state)) : cell.weights[state];
}

export function enumerate(circuit) {
  const rows = allRows(circuit.variables);
  const probabilities = rows.map((row) => probabilityOf(circuit, row));
  /** Each state's probability, times that of all the evidence given it. */
  const joint = (...evidence) =>
    rows.map((row, at) =>
      evidence.reduce(
        (p, cells) => row.reduce((q, state, v) => q * likelihood(cells[v], state), p),
        probabilities[at],
      ),
    );
  const mass = (...evidence) => joint(...evidence).reduce((a, b) => a + b);
  return { rows, probabilities, joint, mass };
}
