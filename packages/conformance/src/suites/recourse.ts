import { createRegistry } from "@tracta/core";
import {
  fitRecourse,
  loadRecourse,
  RecourseMethod,
  type RecourseProblem,
  recourse,
} from "@tracta/recourse";
import { demand, demandClose, suite } from "../suite.js";

type Applicant = Record<"age" | "income" | "debt", number>;

const classifier = (rows: Applicant[]): number[] =>
  rows.map(({ income, debt }) => 1 / (1 + Math.exp((40 + debt - income) / 5)));

/** Training needs TensorFlow.js and some seconds, so all methods share one model. */
let trained: Promise<Uint8Array> | undefined;

async function train(): Promise<Uint8Array> {
  const rows = Array.from({ length: 400 }, (_, at) => ({
    age: 20 + (at % 5),
    income: 20 + (at % 61),
    debt: at % 29,
  }));
  return (
    await fitRecourse(rows, { classifier, rules: { immutable: ["age"], decreaseOnly: ["debt"] } })
  ).toBytes();
}

export const recourseMethods = suite(RecourseMethod, {
  async "helps an easy row within the rules, and leaves its problem alone"({ implementation }) {
    trained ??= train();
    let asked: RecourseProblem | undefined;
    // A model hides a method's wrong answers, so this one only borrows its problem.
    const find = (problem: RecourseProblem): undefined => {
      asked ??= problem;
    };
    const registry = createRegistry([
      recourse(),
      {
        name: "conformance",
        apiVersion: 1,
        register: (host) => host.add(RecourseMethod, "trial", () => ({ find })),
      },
    ]);
    const model = await loadRecourse<Applicant>(await trained, { classifier, registry });
    await model.advise({ age: 22, income: 45, debt: 12 }, { method: "trial" });
    demand(asked, "The trial row was not rejected.");
    const row = asked.row.slice();
    const answer = await implementation.find(asked);
    demand(
      answer && asked.permits(answer),
      `Its answer, [${answer ?? ""}], must exist and keep the rules.`,
    );
    const [score] = await asked.score([answer]);
    demand(score >= asked.needed, `Its answer scores ${score}, and ${asked.needed} is needed.`);
    demandClose("The row afterwards", asked.row, row);
  },
});
