/** Recourse beside DiCE, on one scikit-learn network. We get it as a plain function, without gradients. */
import { fitRecourse, type RecourseModel } from "@tracta/recourse";
import { mean } from "../circuits/binary-sets.js";
import type { Marks } from "../marks.js";
import { runPeer } from "../peers.js";
import { brokenRules, follow, isComplete, type RecourseTask, TASKS } from "../recourse/tasks.js";
import type { Parts } from "../runner.js";
import type { Row } from "../tables/frames.js";

const ASKED = 40;
const MOST_ROWS = 25_000;

interface Answer {
  readonly row: Row | null;
  readonly seconds: number;
}

interface PeerRun {
  readonly numbers: [name: string, mean: number, scale: number][];
  readonly labels: [name: string, labels: string[]][];
  readonly layers: [kernel: number[][], bias: number[]][];
  readonly asked: number[];
  readonly scores: number[];
  readonly answers: Record<string, Answer[]>;
}

function predict({ numbers, labels, layers }: PeerRun, row: Row): number {
  let values = numbers.map(([name, centre, scale]) => (Number(row[name]) - centre) / scale);
  for (const [name, known] of labels)
    for (const label of known) values.push(Number(row[name] === label));
  for (const [depth, [kernel, bias]] of layers.entries()) {
    const next = [...bias];
    for (const [from, value] of values.entries()) {
      if (value === 0 || (depth > 0 && value < 0)) continue;
      for (let to = 0; to < next.length; to++) next[to] += value * kernel[from][to];
    }
    values = next;
  }
  return 1 / (1 + Math.exp(-values[0]));
}

async function measure(
  model: RecourseModel,
  task: RecourseTask,
  asked: readonly Row[],
  answers: readonly Answer[],
) {
  const proposals = asked.map((row, at) => answers[at].row ?? row);
  const valid = (await model.judge(asked, proposals))
    .map((judged, at) => ({ ...judged, ...brokenRules(task.options, asked[at], proposals[at]) }))
    .filter(({ probability }) => probability >= model.threshold);
  return {
    validity: (100 * valid.length) / asked.length,
    broken: valid.filter(({ single, causal }) => single || causal).length,
    nll: -mean(Float64Array.from(valid, ({ logLikelihood }) => logLikelihood)),
    changes: mean(Float64Array.from(valid, ({ changes }) => changes)),
    milliseconds:
      1000 * Float64Array.from(answers, ({ seconds }) => seconds).sort()[answers.length >> 1],
  };
}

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
  const model = await fitRecourse(train, { ...task.options, classifier, threshold });
  marks.inform("Our training, once", (performance.now() - start) / 1000, { unit: "s", digits: 2 });
  const answers: Answer[] = [];
  for (const row of asked) {
    const begun = performance.now();
    const advice = await model.advise(row);
    answers.push({ row: follow(row, advice), seconds: (performance.now() - begun) / 1000 });
  }
  const own = await measure(model, task, asked, answers);
  const show = (name: string, { validity, broken, nll, changes, milliseconds }: typeof own): void =>
    marks.inform(
      `${name}, ${asked.length} rows`,
      `valid ${validity.toFixed(1)}%, ${broken} break a rule, NLL ${nll.toFixed(1)}, ${changes.toFixed(1)} changes, ${milliseconds.toFixed(1)} ms`,
    );
  show("Tracta", own);
  marks.atMost("Broken rules", own.broken, 0);
  marks.atMost("Median time", own.milliseconds, 20, { unit: "ms", digits: 2 });
  for (const [method, theirs] of Object.entries(peer.answers)) {
    const other = await measure(model, task, asked, theirs);
    show(`DiCE ${method}`, other);
    marks.atLeast("  Our validity", own.validity, other.validity, { unit: "%" });
    marks.atLeast("  Our gain in log-likelihood", other.nll - own.nll, 0, {
      unit: "nats",
      digits: 3,
    });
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
