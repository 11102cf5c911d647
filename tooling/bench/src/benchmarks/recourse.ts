/** Recourse beside DiCE, on one scikit-learn network. We get it as a plain function, without gradients. */
import { fitRecourse, type RecourseModel } from "@tracta/recourse";
import { mean } from "../circuits/binary-sets.js";
import { median } from "../generation/runs.js";
import type { Marks } from "../marks.js";
import { runPeer } from "../peers.js";
import { brokenRules, follow, isComplete, type RecourseTask, TASKS } from "../recourse/tasks.js";
import type { Parts } from "../runner.js";
import type { Row } from "../tables/frames.js";

const ASKED = 40;
const NEIGHBOURS = 5;
const MOST_ROWS = 25_000;

interface Answer {
  readonly row: Row | null;
  readonly seconds: number;
}

type Layers = [kernel: number[][], bias: number[]][];

interface PeerRun {
  readonly numbers: [name: string, mean: number, scale: number][];
  readonly labels: [name: string, labels: string[]][];
  readonly layers: Layers;
  /** Of the same network, trained from another seed. */
  readonly retrained: Layers;
  readonly asked: number[];
  readonly scores: number[];
  readonly answers: Record<string, Answer[]>;
}

function encode({ numbers, labels }: PeerRun, row: Row): number[] {
  const values = numbers.map(([name, centre, scale]) => (Number(row[name]) - centre) / scale);
  for (const [name, known] of labels)
    for (const label of known) values.push(Number(row[name] === label));
  return values;
}

function predict(peer: PeerRun, row: Row, layers = peer.layers): number {
  let values = encode(peer, row);
  for (const [depth, [kernel, bias]] of layers.entries()) {
    const next = [...bias];
    for (let from = 0; from < values.length; from++) {
      const value = values[from];
      if (value === 0 || (depth > 0 && value < 0)) continue;
      for (let to = 0; to < next.length; to++) next[to] += value * kernel[from][to];
    }
    values = next;
  }
  return 1 / (1 + Math.exp(-values[0]));
}

/**
 * How far a row lies from real accepted rows that neither side has seen, in the classifier's inputs.
 * No method here optimises it.
 */
function isolationOf(point: readonly number[], accepted: readonly number[][]): number {
  const distances = Float64Array.from(accepted, (other) =>
    Math.hypot(...other.map((value, at) => value - point[at])),
  );
  return mean(distances.sort().subarray(0, NEIGHBOURS));
}

interface Figures extends Record<"validity" | "broken" | "distance" | "changes", number> {
  readonly lasting: number;
  readonly isolation: number;
  readonly milliseconds: number;
}

interface Contest {
  readonly model: RecourseModel;
  readonly task: RecourseTask;
  readonly peer: PeerRun;
  readonly asked: readonly Row[];
  readonly accepted: readonly number[][];
}

async function measure(contest: Contest, answers: readonly Answer[]): Promise<Figures> {
  const { model, task, peer, asked, accepted } = contest;
  const proposals = asked.map((row, at) => answers[at].row ?? row);
  const valid = (await model.judge(asked, proposals))
    .map((judged, at) => ({
      ...judged,
      ...brokenRules(task.options, asked[at], proposals[at]),
      row: proposals[at],
    }))
    .filter((judged) => judged.accepted);
  const average = (read: (one: (typeof valid)[number]) => number): number =>
    mean(Float64Array.from(valid, read));
  return {
    validity: (100 * valid.length) / asked.length,
    broken: valid.filter(({ single, causal }) => single || causal).length,
    distance: average(({ distance }) => distance),
    changes: average(({ changes }) => changes),
    lasting: average(
      ({ row }) => 100 * Number(predict(peer, row, peer.retrained) >= model.threshold),
    ),
    isolation: average(({ row }) => isolationOf(encode(peer, row), accepted)),
    milliseconds: 1000 * median(answers.map(({ seconds }) => seconds)),
  };
}

const describe = (own: Figures): string =>
  [
    `valid ${own.validity.toFixed(1)}%`,
    `${own.broken} break a rule`,
    `distance ${own.distance.toFixed(1)}`,
    `${own.changes.toFixed(1)} changes`,
    `${own.lasting.toFixed(0)}% last`,
    `isolation ${own.isolation.toFixed(2)}`,
    `${own.milliseconds.toFixed(1)} ms`,
  ].join(", ");

async function race(marks: Marks, task: RecourseTask, threshold: number): Promise<void> {
  // Neither scikit-learn's network nor DiCE takes empty cells.
  const rows = task.rows.filter(isComplete).slice(0, MOST_ROWS);
  const [train, test] = [rows.slice(rows.length / 5), rows.slice(0, rows.length / 5)];
  const { target, want, rules, order = {} } = task.options;
  const peer = await runPeer<PeerRun>("dice.py", {
    requirements: ["dice-ml"],
    input: {
      train,
      test,
      target,
      want,
      order,
      threshold,
      ...rules,
      count: ASKED,
      methods: ["random", "genetic"],
    },
  });
  const asked = peer.asked.map((at) => test[at]);
  const gaps = asked.map((row, at) => Math.abs(predict(peer, row) - peer.scores[at]));
  marks.atMost("Difference between the two copies of the classifier", Math.max(...gaps), 1e-9, {
    digits: 2,
  });

  const start = performance.now();
  const classifier = (batch: Row[]): number[] => batch.map((row) => predict(peer, row));
  const model = await fitRecourse(train, {
    ...task.options,
    classifier,
    threshold,
    generator: false,
  });
  marks.inform("Our training, once", (performance.now() - start) / 1000, { unit: "s", digits: 2 });
  const answers: Answer[] = [];
  for (const row of asked) {
    const begun = performance.now();
    const advice = await model.advise(row);
    answers.push({ row: follow(row, advice), seconds: (performance.now() - begun) / 1000 });
  }
  const accepted = test.filter((row) => row[target] === want).map((row) => encode(peer, row));
  const contest = { model, task, peer, asked, accepted };
  const own = await measure(contest, answers);
  marks.inform(`Tracta, ${asked.length} rows`, describe(own));
  marks.atMost("Broken rules", own.broken, 0);
  marks.atMost("Median time", own.milliseconds, 20, { unit: "ms", digits: 2 });
  for (const [method, theirs] of Object.entries(peer.answers)) {
    const other = await measure(contest, theirs);
    marks.inform(`DiCE ${method}`, describe(other));
    marks.atLeast("  Our validity", own.validity, other.validity, { unit: "%" });
    marks.atMost("  Our distance", own.distance, other.distance, { digits: 3 });
    marks.atLeast("  Our speed", other.milliseconds / own.milliseconds, 20, {
      unit: "times",
      digits: 3,
    });
  }
}

export const parts: Parts = {
  adult: async (marks) => race(marks, await TASKS.adult(), 0.5),
  credit: async (marks) => race(marks, await TASKS.credit(), 0.5),
  // One row in fifteen defaults, so a lender would ask for far more than even odds.
  gmsc: async (marks) => race(marks, await TASKS.gmsc(), 0.9),
};
