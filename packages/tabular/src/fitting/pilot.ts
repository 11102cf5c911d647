/** A quick model of part of the rows, which shows what the circuit predicts well by itself. */
import {
  createEngine,
  type Learner,
  type NumberDistribution,
  selectRows,
  type Variable,
} from "@tracta/circuits";
import { createRandom, type Registry, type Task } from "@tracta/core";
import { Layout } from "../columns/layout.js";
import { gridOf } from "../encodings/expression.js";
import type { Field } from "../encodings/field.js";
import type { FieldGraph } from "../encodings/graph.js";
import { Solver } from "../inference/solver.js";
import type { FieldCells } from "./field-cells.js";

/** How many held-out rows each field is predicted in. */
const ASKED_ROWS = 800;

export interface Pilot {
  readonly graph: FieldGraph;
  readonly cells: FieldCells;
  readonly variables: readonly Variable[];
  readonly learner: Learner;
  readonly registry: Registry;
  readonly backend: string;
  readonly task: Task;
}

/** The leaves that the encodings ask for, by variable. */
export const leavesFor = (fields: readonly Field[]): (string | undefined)[] =>
  fields.map(({ ranged, states }) => (ranged && states === undefined ? "histogram" : undefined));

/** Learns from the rows from `held` up to `rows`, and gives each number's root mean squared error on those before. */
export async function pilotErrors(
  pilot: Pilot,
  fields: readonly Field[],
  held: number,
  rows: number,
): Promise<number[]> {
  const { graph, cells, variables, learner, registry, backend, task } = pilot;
  const engine = await createEngine({ registry, backend, threads: 1 });
  const layout = new Layout(graph, { rows, leftOut: [] });
  const training = selectRows(
    cells.evidence(variables),
    Array.from({ length: rows - held }, (_, at) => held + at),
  );
  const data = { variables, rows: training, leaves: leavesFor(layout.variableFields) };
  const { circuit } = await learner.learn(data, {
    engine,
    settings: {},
    effort: "quick",
    random: createRandom(0),
    task,
  });
  const compiled = await engine.compile(circuit);
  try {
    const solver = new Solver(layout, compiled);
    const errors: number[] = [];
    for (const field of fields) {
      const truths = cells.of(field.index);
      const asked = Array.from({ length: Math.min(held, ASKED_ROWS) }, (_, row) => row).filter(
        (row) => !Number.isNaN(truths[row]),
      );
      const questions = asked.map((row) => {
        const known = layout.newCase();
        for (const column of graph.columns.keys())
          if (column !== field.index) known.points[column] = cells.of(column)[row];
        return { cases: [known], wanted: [field.index] };
      });
      const answers = await solver.solve(questions, { particles: 8 }, task);
      const gaps = answers.flatMap(({ mixtures: [mixture] }, at) =>
        mixture ? (mixture.distribution as NumberDistribution).mean - truths[asked[at]] : [],
      );
      errors.push(
        gridOf(field).step * Math.sqrt(gaps.reduce((sum, gap) => sum + gap * gap, 0) / gaps.length),
      );
    }
    return errors;
  } finally {
    compiled.dispose();
    await engine.close();
  }
}
