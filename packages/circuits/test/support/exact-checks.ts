/**
 * The checks that every backend must pass. They throw on failure and use no test runner, so that
 * they also run in a browser. `tolerance` is relative.
 */
import { CircuitBuilder, createEngine, evidenceFromRows } from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { chiSquareTail } from "@tracta/numerics";
import { enumerate, probabilityOf } from "./enumeration.js";
import { gaussianMixture, markovChain, randomCell, randomCircuit } from "./random-circuit.js";

function close(label, actual, expected, tolerance, floor = 0) {
  if (
    actual === expected ||
    Math.abs(actual - expected) <= tolerance * (Math.abs(expected) + floor)
  )
    return;
  throw new Error(`${label}: ${actual}, but expected ${expected}`);
}

function* cases(count) {
  for (let seed = 0; seed < count; seed++) {
    const random = createRandom(seed);
    const large = seed % 12 === 11 && { variables: 12 - (seed % 24 === 11), states: 2 };
    const circuit = randomCircuit(random, {
      sparse: seed % 3 === 0,
      ...(large || { variables: 2 + (seed % 4) }),
    });
    const cells = () => circuit.variables.map(({ states }) => randomCell(random, states));
    yield { seed, random, circuit, cells };
  }
}

const oracles = new Map();
function oracleOf(seed, circuit) {
  if (!oracles.has(seed)) oracles.set(seed, enumerate(circuit));
  return oracles.get(seed);
}

const columnsOf = (columns) => ({ rows: columns[0].length, columns });

/** Two components over 2,000 columns, as one product of blocks, nested products or single nodes. */
function reversalMixture(shape) {
  const builder = new CircuitBuilder(
    Array.from({ length: 2000 }, () => ({ kind: "category", states: 2 })),
  );
  const rates = (variable) =>
    variable < 1000 ? [0.6, 0.6 * Math.exp(-0.2)] : [0.6 * Math.exp(-0.4), 0.6];
  const variables = Array.from({ length: 2000 }, (_, variable) => variable);
  if (shape === "nodes") {
    const component = (k) =>
      builder.product(variables.map((v) => builder.bernoulli(v, [rates(v)[k]])));
    return builder.build(builder.sum([component(0), component(1)], [0.5, 0.5]));
  }
  const leaves = variables.map((variable) => builder.bernoulli(variable, rates(variable)));
  const link = (below, leaf) =>
    builder.product([shape === "chain" ? builder.sum([below], [1, 0, 0, 1]) : below, leaf]);
  return builder.build(
    builder.sum([shape === "flat" ? builder.product(leaves) : leaves.reduce(link)], [0.5, 0.5]),
  );
}

export const exactChecks = {
  async "every state matches enumeration, and they sum to 1"(engine, tolerance) {
    for (const { seed, circuit } of cases(24)) {
      const { rows, probabilities } = oracleOf(seed, circuit);
      const logs = await (await engine.compile(circuit)).logLikelihood(evidenceFromRows(rows));
      for (const [at, log] of logs.entries())
        close(`circuit ${seed}, state ${at}`, Math.exp(log), probabilities[at], tolerance);
      close(
        `circuit ${seed}, total`,
        logs.reduce((sum, log) => sum + Math.exp(log), 0),
        1,
        tolerance,
      );
    }
  },

  async "conditionals under all kinds of evidence match enumeration"(engine, tolerance) {
    for (const { seed, circuit, cells } of cases(24)) {
      const [oracle, compiled] = [oracleOf(seed, circuit), await engine.compile(circuit)];
      for (let round = 0; round < 4; round++) {
        const [event, given] = [cells(), cells()];
        const answer = await compiled.query(event, { given }).catch((error) => error);
        if (oracle.mass(given) === 0)
          close(`circuit ${seed} refuses`, answer.code, "impossible-evidence", 0);
        else
          close(
            `circuit ${seed}`,
            answer.probability,
            oracle.mass(event, given) / oracle.mass(given),
            tolerance,
          );
      }
    }
  },

  async "posteriors match enumeration"(engine, tolerance) {
    for (const { seed, circuit, cells } of cases(24)) {
      const oracle = oracleOf(seed, circuit);
      const hard = (row) => row.map((cell) => (typeof cell === "number" ? cell : null));
      // More than a tile of rows, and on odd seeds only look-ups.
      const rows = Array.from({ length: oracle.rows.length > 1000 ? 3 : 53 }, () =>
        seed % 2 ? hard(cells()) : cells(),
      );
      const posteriors = await (await engine.compile(circuit)).posteriors(evidenceFromRows(rows));
      for (const [row, given] of rows.entries()) {
        const joint = oracle.joint(given);
        const total = joint.reduce((a, b) => a + b);
        close(
          `circuit ${seed}, row ${row}`,
          Math.exp(posteriors.logLikelihoods[row]),
          total,
          tolerance,
        );
        for (const variable of total > 0 ? given.keys() : []) {
          const { probabilities } = posteriors.of(row, variable);
          close(
            `circuit ${seed}, likeliest`,
            probabilities[posteriors.likeliest(variable)[row]],
            Math.max(...probabilities),
            0,
          );
          for (const [state, probability] of probabilities.entries()) {
            const mass = joint.reduce(
              (sum, p, at) => (oracle.rows[at][variable] === state ? sum + p : sum),
              0,
            );
            close(
              `circuit ${seed}, row ${row}, variable ${variable}`,
              probability,
              mass / total,
              tolerance,
            );
          }
        }
      }
    }
  },

  async "mutual information matches enumeration"(engine, tolerance) {
    for (const { seed, circuit } of cases(8)) {
      const { mass } = oracleOf(seed, circuit);
      let expected = 0;
      for (let a = 0; a < circuit.variables[0].states; a++) {
        for (let b = 0; b < circuit.variables[1].states; b++) {
          const both = mass([a, b]);
          if (both > 0) expected += both * Math.log(both / (mass([a]) * mass([null, b])));
        }
      }
      const [information] = await (await engine.compile(circuit)).mutualInformation(0, [1]);
      close(`circuit ${seed}`, information, expected, tolerance, 0.01);
    }
  },

  async "samples pass a chi-square test, with and without evidence"(engine) {
    for (const { seed, circuit, cells } of cases(6)) {
      const [oracle, compiled] = [oracleOf(seed, circuit), await engine.compile(circuit)];
      const places = new Map(oracle.rows.map((row, at) => [row.join(), at]));
      for (const given of [[], cells()].filter((cells) => oracle.mass(cells) > 0)) {
        const columns = await compiled.sample(5000, { given, seed });
        const counts = oracle.rows.map(() => 0);
        for (let row = 0; row < 5000; row++)
          counts[places.get(columns.map((column) => column[row]).join())]++;
        const total = oracle.mass(given);
        const expected = oracle.joint(given).map((mass) => (5000 * mass) / total);
        const common = [...expected.keys()].filter((at) => expected[at] >= 5);
        const statistic = common.reduce(
          (sum, at) => sum + (counts[at] - expected[at]) ** 2 / expected[at],
          0,
        );
        if (
          chiSquareTail(statistic, common.length) < 1e-4 ||
          counts.some((count, at) => count > 0 && expected[at] === 0)
        ) {
          throw new Error(`circuit ${seed}: chi-square ${statistic} on ${common.length} cells`);
        }
      }
    }
  },

  async "completions are the reference's, draw for draw"(engine) {
    const reference = await createEngine();
    for (const { seed, circuit, cells } of cases(12)) {
      const possible = Array.from({ length: 60 }, cells).filter(
        (row) => oracleOf(seed, circuit).mass(row) > 0,
      );
      const options = { seed, draws: possible.map((_, row) => [1, 3, 0, 200][row % 4]) };
      const complete = async (on) =>
        (await on.compile(circuit)).complete(evidenceFromRows(possible), options);
      close(
        `circuit ${seed}`,
        String(await complete(engine)) === String(await complete(reference)),
        true,
        0,
      );
    }
  },

  async "max-product finds the most probable state of a deterministic circuit"(engine, tolerance) {
    const random = createRandom(1);
    for (const stay of [0.9, 0.6, 0.2]) {
      const circuit = markovChain(8, stay);
      const oracle = enumerate(circuit);
      const rows = Array.from({ length: 8 }, () =>
        circuit.variables.map(() => randomCell(random, 2)),
      );
      const { columns, exact } = await (await engine.compile(circuit)).mostProbable(
        evidenceFromRows(rows),
      );
      close("exact", exact, true, 0);
      for (const [row, given] of rows.entries()) {
        const found = oracle.mass(
          given,
          columns.map((column) => column[row]),
        );
        close(`row ${row}`, found, Math.max(...oracle.joint(given)), tolerance);
      }
    }
  },

  async "a step of EM moves each weight by its derivative"(engine, tolerance) {
    // A circuit is linear in each weight, so a weight's count is the share of the likelihood
    // that is lost when it is set to zero.
    for (const { seed, random, circuit } of cases(10)) {
      const { rows, probabilities } = oracleOf(seed, circuit);
      const chosen = Array.from({ length: 60 }, () => random.choose(probabilities));
      const weights = Float64Array.from(chosen, () => 0.5 + random.uniform());
      const evidence = { ...evidenceFromRows(chosen.map((at) => rows[at])), weights };
      const trained = (await engine.train(circuit, evidence, { epochs: 1, smoothing: 0 })).circuit;
      const learning = [...circuit.blocks.entries()].filter(
        ([, b]) => b.kind === "sum" || b.family === "categorical",
      );
      for (let round = 0; round < 3 && learning.length > 0; round++) {
        const [index, block] = learning[random.integer(learning.length)];
        const field = block.kind === "sum" ? "weights" : "parameters";
        const size = block[field].length / block.units;
        const unit = random.integer(block.units);
        const places = Array.from({ length: size }, (_, at) =>
          block.kind === "sum" ? unit * size + at : at * block.units + unit,
        );
        const counts = places.map((place) => {
          const valueWith = (value, row) =>
            probabilityOf(
              {
                blocks: circuit.blocks.with(index, {
                  ...block,
                  [field]: block[field].with(place, value),
                }),
              },
              row,
            );
          // A huge stand-in keeps the difference from cancelling.
          const share = (at) =>
            (block[field][place] * (valueWith(1e30, rows[at]) - valueWith(0, rows[at]))) /
            1e30 /
            probabilities[at];
          return chosen.reduce((sum, at, row) => sum + weights[row] * share(at), 0);
        });
        const total = counts.reduce((a, b) => a + b);
        for (const [at, place] of total > 1e-9 ? places.entries() : []) {
          close(
            `circuit ${seed}, block ${index}`,
            trained.blocks[index][field][place],
            counts[at] / total,
            tolerance,
            1e-6,
          );
        }
      }
    }
  },

  async "full-batch EM never lowers the likelihood of incomplete rows"(engine, tolerance) {
    for (const { seed, random, circuit, cells } of cases(9)) {
      if (seed % 3 === 0) continue;
      const rows = Array.from({ length: 150 }, cells);
      const evidence = {
        ...evidenceFromRows(rows),
        weights: Float64Array.from(rows, () => random.uniform()),
      };
      const history = [];
      const onProgress = ({ metrics }) => history.push(metrics.logLikelihood);
      await engine.train(circuit, evidence, { epochs: 12, smoothing: 0, onProgress });
      const fall = history.findIndex((value, at) => value < history[at - 1] - tolerance / 10);
      if (fall >= 0 || !(history[11] > history[0])) throw new Error(`circuit ${seed}: ${history}`);
    }
  },

  async "a component that is 200 nats behind still wins by 400"(engine, tolerance) {
    const half = (first, second) =>
      Array.from({ length: 2000 }, (_, at) => (at < 1000 ? first : second));
    const rows = [half(1, 1), half(1, null), half(1, 1).with(0, null)];
    for (const shape of ["flat", "nested", "chain", "nodes"]) {
      const posteriors = await (await engine.compile(reversalMixture(shape))).posteriors(
        evidenceFromRows(rows),
        { variables: [0] },
      );
      const [whole, firstHalf] = posteriors.logLikelihoods;
      close(
        shape,
        Math.exp(whole - (Math.log(0.5) + 2000 * Math.log(0.6) - 200)),
        1,
        Math.max(1e-9, 3 * tolerance),
      );
      close(
        shape,
        Math.exp(firstHalf - (Math.log(0.5) + 1000 * Math.log(0.6))),
        1,
        Math.max(1e-9, 3 * tolerance),
      );
      close(shape, posteriors.of(2, 0).probabilities[1], 0.6 * Math.exp(-0.2), tolerance);
    }
  },

  async "weights and leaves far below float32 keep their value"(engine, tolerance) {
    for (const units of [1, 2]) {
      const builder = new CircuitBuilder([0, 1].map(() => ({ kind: "category", states: 2 })));
      const part = (state) =>
        builder.product([
          builder.indicator(0, new Array(units).fill(state)),
          builder.categorical(1, new Array(units).fill([1, state ? 1e-60 : 1e-200])),
        ]);
      const weights = [1, 1e-70].flatMap((weight) => new Array(units).fill(weight));
      const compiled = await engine.compile(
        builder.build(builder.sum([part(0), part(1)], weights)),
      );
      const logs = await compiled.logLikelihood(
        evidenceFromRows([
          [1, 0],
          [0, 1],
          [1, 1],
          [null, 1],
        ]),
      );
      for (const [at, expected] of [1e-70, 1e-200, 1e-130, 1e-130].entries()) {
        close(`${units} units, row ${at}`, Math.exp(logs[at]), expected, tolerance);
      }
    }
  },

  async "a chain of 10,000 variables overflows no stack"(engine, tolerance) {
    const compiled = await engine.compile(markovChain(10_000));
    const [row] = [await compiled.sample(1, { seed: 3 })].map((columns) =>
      columns.map((column) => column[0]),
    );
    const expected = row.reduce(
      (sum, state, at) =>
        sum + Math.log(at === 0 ? [0.3, 0.7][state] : state === row[at - 1] ? 0.9 : 0.1),
      0,
    );
    const [log] = await compiled.logLikelihood(columnsOf(row.map((state) => Int8Array.of(state))));
    close("log-likelihood", log, expected, tolerance / 100);
    close(
      "posterior",
      (await compiled.distribution(9_999, { given: { 9998: 1 } })).probabilities[1],
      0.9,
      tolerance,
    );
  },

  async "Gaussian blocks score and train like the reference, whatever cells are missing"(
    engine,
    tolerance,
  ) {
    const reference = await createEngine();
    for (const [size, units] of [
      [1, 1],
      [2, 19],
      [7, 5],
    ]) {
      const { circuit, rows } = gaussianMixture(createRandom(size), size, units);
      const score = async (on) => (await on.compile(circuit)).logLikelihood(rows);
      const expected = await score(reference);
      for (const [row, log] of (await score(engine)).entries())
        close(`${size} variables, row ${row}`, log, expected[row], tolerance / 10, 1);
      const train = async (on) => (await on.train(circuit, rows, { epochs: 2 })).circuit.blocks;
      const blocks = await train(reference);
      for (const [index, { parameters = [] }] of (await train(engine)).entries()) {
        for (const [at, value] of parameters.entries()) {
          const label = `${size} variables, block ${index}, number ${at}`;
          close(label, value, blocks[index].parameters[at], tolerance, 1);
        }
      }
    }
  },

  async "normal leaves match their closed form, far outliers included"(engine, tolerance) {
    const builder = new CircuitBuilder([{ kind: "real" }, { kind: "category", states: 2 }]);
    const normals = builder.gaussian(
      [0],
      [0, 5].map((mean) => ({ mean: [mean], covariance: [[1]] })),
    );
    const product = builder.product([normals, builder.indicator(1, [0, 1])]);
    const compiled = await engine.compile(builder.build(builder.sum([product], [0.25, 0.75])));
    const rows = [
      [1, 0],
      [1, 1],
      [60, 0],
      [-1e6, 1],
    ];
    const logs = await compiled.logLikelihood(evidenceFromRows(rows));
    for (const [at, [x, k]] of rows.entries()) {
      close(
        `row ${at}`,
        logs[at],
        Math.log(k ? 0.75 : 0.25) - (x - 5 * k) ** 2 / 2 - Math.log(2 * Math.PI) / 2,
        tolerance,
      );
    }
    const { mean, variance } = await compiled.distribution(0);
    close("mean", mean, 3.75, tolerance);
    close("variance", variance, 1 + 25 * 0.25 * 0.75, tolerance);
  },
};
