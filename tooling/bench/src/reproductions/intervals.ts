/** How often the 90% intervals of queries hold the truth, on invented tables where it is known. */
import { createRandom, type Random } from "@tracta/core";
import { fit } from "tracta";
import type { Marks } from "../marks.js";
import type { Parts } from "../runner.js";

type Row = Record<string, string | number>;

const LABELS = ["a", "b", "c", "d", "e", "f"];
const TRUTH_ROWS = 200_000;
const TABLE_ROWS = [300, 600, 1000, 2000, 3000, 5000, 500, 1500];

/** Six labels, each given up to two earlier ones, and two amounts that follow some of them. */
function inventor(random: Random): () => Row {
  const nodes = LABELS.map((_, at) => ({
    states: 2 + random.integer(3),
    parents: [...random.permutation(at).subarray(0, 2)],
    tables: new Map<string, number[]>(),
  }));
  const effects = Array.from({ length: 4 * LABELS.length }, () => random.normal());
  return () => {
    const states: number[] = [];
    for (const { states: count, parents, tables } of nodes) {
      const key = parents.map((parent) => states[parent]).join();
      const weights =
        tables.get(key) ?? Array.from({ length: count }, () => Math.exp(random.normal()));
      tables.set(key, weights);
      states.push(random.choose(weights));
    }
    const effectOf = (at: number): number => effects[4 * at + states[at]];
    return {
      ...Object.fromEntries(LABELS.map((name, at) => [name, `${name}${states[at]}`])),
      size: Math.round(500 + 50 * (effectOf(0) + effectOf(3)) + 80 * random.normal()) / 10,
      cost:
        Math.round(100 * Math.exp(3 + 0.3 * (effectOf(2) + effectOf(5)) + 0.5 * random.normal())) /
        100,
    };
  };
}

async function coverage(marks: Marks): Promise<void> {
  const held = { probabilities: [] as boolean[], means: [] as boolean[] };
  for (const [seed, count] of TABLE_ROWS.entries()) {
    const random = createRandom(seed);
    const invent = inventor(random);
    const model = await fit(Array.from({ length: count }, invent), { onWarning() {} });
    const population = Array.from({ length: TRUTH_ROWS }, invent);
    for (let question = 0; question < 60; question++) {
      const [asked, ...others] = Array.from(random.permutation(LABELS.length), (at) => LABELS[at]);
      const example = population[question];
      const names = others.slice(0, 1 + (question % 2));
      const given = Object.fromEntries(names.map((name) => [name, example[name]]));
      const rows = population.filter((row) => names.every((name) => row[name] === example[name]));
      const holds = ([low, high]: readonly number[], truth: number): boolean =>
        low <= truth && truth <= high;

      const label = population[question + 100][asked];
      const { interval = [] } = await model.query({ [asked]: label }, { given });
      held.probabilities.push(
        holds(interval, rows.filter((row) => row[asked] === label).length / rows.length),
      );
      const amount = question % 4 < 2 ? "size" : "cost";
      const distribution = await model.distribution(amount, { given });
      const mean = rows.reduce((sum, row) => sum + Number(row[amount]), 0) / rows.length;
      held.means.push(distribution.kind !== "category" && holds(distribution.interval ?? [], mean));
    }
    await model.dispose();
  }
  for (const [name, outcomes] of Object.entries(held)) {
    const share = (100 * outcomes.filter(Boolean).length) / outcomes.length;
    marks.between(`Intervals of ${name} that hold the truth`, share, 85, 95, {
      unit: "%",
      digits: 3,
    });
  }
}

export const parts: Parts = { coverage };
