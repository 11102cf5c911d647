/** Learning under constraints. */
import { readFileSync, writeFileSync } from "node:fs";
import { createRandom } from "@tracta/core";
import { formatCnf } from "@tracta/structure-learning/formats";
import { exactlyOne } from "@tracta/structure-learning/logic";
import { temporaryFolder } from "@tracta/testing";
import { type CellValue, type FitOptions, fit, Table } from "tracta";
import { mean } from "../circuits/binary-sets.js";
import { runCommand } from "../command.js";
import type { Parts } from "../runner.js";
import { type Row, readRows } from "../tables/frames.js";

const SAMPLES = 100_000;

/** A column's group for a cell: its label or, for a number, one of four bins cut at quantiles. */
function grouping(cells: readonly CellValue[]): (cell: CellValue) => string {
  // The test file alone ends its labels with a full stop.
  if (typeof cells[0] !== "number") return (cell) => String(cell).replace(/\.$/, "");
  let rest = Float64Array.from(cells as number[]).sort();
  const bounds = [4, 3, 2].map((bins) => {
    const bound = rest[Math.floor(rest.length / bins)];
    rest = rest.filter((value) => value > bound);
    return bound;
  });
  return (cell) => String(bounds.filter((bound) => Number(cell) > bound).length);
}

function oneHot(
  train: readonly Row[],
  test: readonly Row[],
): { tables: Table[]; groups: number[][] } {
  let count = 0;
  const columns = Object.keys(train[0]).map((name) => {
    const groupOf = grouping(train.map((row) => row[name]));
    const labels = [...new Set(train.map((row) => groupOf(row[name])))];
    return { name, groupOf, labels, variables: labels.map(() => ++count) };
  });
  const encode = (rows: readonly Row[]): Table =>
    new Table(
      columns.flatMap(({ name, groupOf, labels }) => {
        const own = rows.map((row) => groupOf(row[name]));
        return labels.map((label) => ({
          ...{ name: `${name}:${label}`, kind: "category" as const, labels: ["0", "1"] },
          codes: Int8Array.from(own, (group) => Number(group === label)),
        }));
      }),
    );
  return {
    tables: [encode(train), encode(test)],
    groups: columns.map(({ variables }) => variables),
  };
}

function countValid(table: Table, groups: readonly number[][]): number {
  const codes = table.columns.map((column) => (column.kind === "category" ? column.codes : []));
  let valid = 0;
  for (let row = 0; row < table.rowCount; row++) {
    valid += Number(
      groups.every((group) => group.filter((at) => codes[at - 1][row] === 1).length === 1),
    );
  }
  return valid;
}

export const constraintParts: Parts = {
  async adult(marks) {
    const { tables, groups } = oneHot(
      await readRows("tables/adult/adult.data.gz"),
      await readRows("tables/adult/adult.test.gz"),
    );
    const [train, test] = tables;
    const constraints = { clauses: groups.flatMap(exactlyOne) };
    marks.inform("One-hot columns", train.columns.length);
    async function learn(
      label: string,
      options: FitOptions,
    ): Promise<{ score: number; valid: number }> {
      const start = performance.now();
      const model = await fit(train, { ...options, learner: "psdd" });
      marks.atMost(`${label}: time`, (performance.now() - start) / 1000, 600, {
        unit: "s",
        digits: 3,
      });
      const score = mean(await model.logLikelihood(test));
      let valid = 0;
      for await (const rows of model.sampleTables(SAMPLES)) valid += countValid(rows, groups);
      marks.inform(`${label}, with ${valid} valid samples`, score);
      return { score, valid };
    }
    const free = await learn("Unconstrained", {});
    const base = await learn("Constraint only", { constraints, settings: { elements: 0 } });
    const both = await learn("Constrained", { constraints });
    const format = { unit: "nats", digits: 3 };
    marks.atLeast("Constrained over constraint only", both.score - base.score, 0.7, format);
    marks.atLeast("Constrained over unconstrained", both.score - free.score, 0, format);
    marks.atLeast("Valid samples", both.valid, SAMPLES);
  },

  async "random-cnf"(marks) {
    const [random, variables] = [createRandom(1), 12];
    const literal = (at: number): number => (at + 1) * (2 * random.integer(2) - 1);
    const clauses = Array.from({ length: 16 }, () =>
      Array.from(random.permutation(variables).subarray(0, 3), literal),
    );
    const states = Array.from({ length: 2 ** variables }, (_, bits) =>
      Array.from({ length: variables }, (_, at) => (bits >> at) & 1),
    );
    const isAllowed = (row: number[]): boolean =>
      clauses.every((clause) => clause.some((at) => row[Math.abs(at) - 1] === Number(at > 0)));
    const allowed = states.filter(isAllowed);
    const rows = Array.from(
      { length: 5000 },
      () => allowed[Math.floor(allowed.length * random.uniform() ** 3)],
    );

    using folder = temporaryFolder();
    const [data, all, cnf, model, scored] = [
      "data.csv",
      "all.csv",
      "rules.cnf",
      "model.tracta",
      "scored.csv",
    ].map((name) => folder.file(name));
    writeFileSync(data, rows.join("\n"));
    writeFileSync(all, states.join("\n"));
    writeFileSync(cnf, formatCnf({ variables, clauses }));
    await runCommand(["fit", data, "-o", model, "--learner", "psdd", "--constraints", cnf, "-q"]);
    await runCommand(["score", model, all, "-o", scored, "-q"]);
    const scores = readFileSync(scored, "utf8")
      .trim()
      .split(/\r?\n/)
      .slice(-states.length)
      .map((line) => line.split(",")[variables]);
    const total = scores.reduce((sum, score) => sum + Math.exp(Number(score)), 0);
    marks.atMost("Distance of the total probability from 1", Math.abs(total - 1), 1e-5, {
      digits: 2,
    });
    marks.inform("Forbidden states", states.length - allowed.length);
    const wrong = states.filter((row, at) => (scores[at] === "-Infinity") === isAllowed(row));
    marks.atMost("States wrongly written as -Infinity, or not so", wrong.length, 0);
  },
};
