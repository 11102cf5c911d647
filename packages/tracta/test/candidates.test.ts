import { CircuitBuilder, LeafFamily, Learner } from "@tracta/circuits";
import { createRandom, fit } from "tracta";
import { describe, expect, test } from "vitest";

const pluginOf = (point, name, load, candidacy) => ({
  name: `test-${name}`,
  apiVersion: 1,
  register: (host) => host.add(point, name, load, candidacy),
});
const fitWith = (rows, plugins, options) =>
  fit(rows, { plugins, effort: "quick", threads: 1, facts: "none", ...options });

describe("a plugin's learner", () => {
  /** Eight flags of even parity, which no pair of columns shows. */
  function parityRows(count, seed) {
    const random = createRandom(seed);
    return Array.from({ length: count }, () => {
      const bits = Array.from({ length: 7 }, () => random.integer(2));
      bits.push(bits.reduce((a, b) => a ^ b));
      return Object.fromEntries(bits.map((bit, at) => [`bit${at}`, bit]));
    });
  }
  const rows = parityRows(300, 1);

  /** Believes in even parity, apart from a share `doubt` of the rows. */
  const parity = (doubt, seen = []) => ({
    async learn({ variables, rows, validation }) {
      seen.push([rows.rows, validation]);
      const builder = new CircuitBuilder(variables);
      let state = builder.indicator(0, [0, 1]);
      for (let at = 1; at < variables.length; at++) {
        const same = builder.product([state, builder.indicator(at, [0, 1])]);
        const other = builder.product([state, builder.indicator(at, [1, 0])]);
        state = builder.sum([same, other], [1, 1, 0, 0, 0, 0, 1, 1]);
      }
      builder.sum([state], [1 - doubt, doubt]);
      return { circuit: builder.build(), choices: { doubt } };
    },
  });

  test("wins on rows that it never saw, and then learns from all", async () => {
    const seen = [];
    const model = await fitWith(rows, [pluginOf(Learner, "parity", () => parity(0.001, seen))]);
    expect(model.summary.choices).toEqual({ winner: "parity", doubt: 0.001 });
    expect(seen).toEqual([
      [240, undefined],
      [300, undefined],
    ]);
    for (const log of await model.logLikelihood(parityRows(5, 2)))
      expect(log).toBeCloseTo(Math.log(0.999 / 128), 3);
  });

  test("that loses, fails or does not apply leaves the model as it would have been", async () => {
    const fail = () => {
      throw new Error("Out of order.");
    };
    const plain = await fitWith(rows, []);
    const model = await fitWith(rows, [
      pluginOf(Learner, "odd", () => parity(0.999)),
      pluginOf(Learner, "certain", () => parity(1)),
      pluginOf(Learner, "throws", () => ({ learn: fail })),
      pluginOf(Learner, "empty", () => ({ learn: async () => ({}) })),
      pluginOf(Learner, "unloadable", fail),
      pluginOf(Learner, "reals", () => ({ continuous: true, learn: fail })),
      pluginOf(Learner, "private", fail, { byNameOnly: true }),
    ]);
    const { passedOver, ...choices } = model.summary.choices;
    expect(choices).toEqual({ ...plain.summary.choices, winner: "hidden-tree" });
    expect(passedOver).toMatch(/unloadable.*certain.*zero.*throws \(Out of order.\), empty/);
    expect(passedOver).not.toMatch(/odd|reals|private/);
    expect(await model.logLikelihood(rows)).toEqual(await plain.logLikelihood(rows));
  });

  test("may build on auto", async () => {
    let calls = 0;
    const wrapper = {
      async learn(data, context) {
        calls++;
        return (await context.engine.registry.get(Learner, "auto")).learn(data, context);
      },
    };
    await fitWith(rows, [pluginOf(Learner, "wrapper", () => wrapper)]);
    expect([1, 2]).toContain(calls);
  });

  test("does not swallow a cancellation", async () => {
    const controller = new AbortController();
    const slow = {
      async learn(_, { task }) {
        controller.abort();
        await task.pause();
      },
    };
    await expect(
      fitWith(rows, [pluginOf(Learner, "slow", () => slow)], { signal: controller.signal }),
    ).rejects.toMatchObject({ code: "cancelled" });
  });
});

describe("a plugin's leaf", () => {
  /** Counts of failures, or waiting times. The parameters are the units' means. */
  const memoryless = {
    bind({ parameters, units }, [{ kind }]) {
      const whole = kind === "integer";
      const rateOf = (mean) => (whole ? Math.log1p(1 / mean) : 1 / mean);
      function massOf(cell, rate) {
        const from = (value) => Math.exp(-rate * Math.max(0, value));
        if (cell === null) return 1;
        if (typeof cell === "number")
          return cell < 0 ? 0 : from(cell) * (whole ? 1 - from(1) : rate);
        return cell.reduce(
          (sum, { low, high, weight }) => sum + weight * (from(low) - from(high + Number(whole))),
          0,
        );
      }
      return {
        logMass([cell], out) {
          for (let unit = 0; unit < units; unit++)
            out[unit] = Math.log(massOf(cell, rateOf(parameters[unit])));
        },
        training: {
          size: 2 * units,
          accumulate([cell], flows, statistics) {
            for (let unit = 0; unit < units; unit++) {
              statistics[unit] += flows[unit];
              statistics[units + unit] += flows[unit] * (cell ?? parameters[unit]);
            }
          },
          estimate(statistics, smoothing, means) {
            for (let unit = 0; unit < units; unit++)
              means[unit] = (statistics[units + unit] + smoothing) / (statistics[unit] + smoothing);
          },
        },
      };
    },
    initialize: ({ units, random }) => ({
      parameters: Float64Array.from({ length: units }, () => 10 + 40 * random.uniform()),
    }),
  };
  const plugins = [
    pluginOf(LeafFamily, "broken", () => ({ ...memoryless, initialize: () => null.parameters })),
    pluginOf(LeafFamily, "memoryless", () => memoryless),
  ];
  const random = createRandom(3);
  const wait = () => -30 * Math.log(random.uniform());
  const rows = Array.from({ length: 600 }, (_, at) => ({
    retries: Math.floor(wait()),
    seconds: at % 10 === 0 ? null : Number(wait().toFixed(2)),
    height: Math.round(170 + 8 * random.normal()),
    change: Math.floor(wait()) - 3,
  }));

  test("wins the columns that follow it, in their own units, and loses the others", async () => {
    const model = await fitWith(rows, plugins, { facts: undefined });
    expect(model.summary.choices.leaves).toBe("retries=memoryless seconds=memoryless");
    expect(await model.probability({ seconds: { above: 30 } })).toBeCloseTo(Math.exp(-1), 1);
  });

  test("loses a column that it fits alone but cannot follow given another", async () => {
    const banded = rows.map(({ retries }) => ({
      retries,
      band: `band ${Math.min(5, Math.floor(retries / 12))}`,
    }));
    expect((await fitWith(banded, plugins)).summary.choices.leaves).toBeUndefined();
  });

  test("is not tried where the user named a leaf or a learner", async () => {
    const named = await fitWith(rows, plugins, { leaves: { retries: "histogram" } });
    expect(named.summary.choices.leaves).toBe("seconds=memoryless");
    const tree = await fitWith(rows, plugins, { learner: "hidden-tree" });
    expect(tree.summary.choices.leaves).toBeUndefined();
  });
});
