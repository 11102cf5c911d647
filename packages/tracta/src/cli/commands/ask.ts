import { quote } from "@tracta/core";
import type { StateConditions } from "@tracta/graphical-models";
import type { Question } from "@tracta/tabular";
import { shorten, significant } from "../../wording/text.js";
import type { Command } from "../command.js";
import { GIVEN_FLAG, parseCondition } from "../conditions.js";
import { usageError } from "../flags.js";
import { holdsNetwork } from "../model-input.js";
import type { Session } from "../session.js";
import { openTableModel } from "../table-models.js";
import { bar, tabulate } from "../terminal/text.js";

function costsOf({ flags }: Session): Record<string, number> {
  const costs = Object.entries(flags.pairs("cost", "COLUMN=N")).map(([name, text]) => {
    const cost = text.trim() === "" ? NaN : Number(text);
    if (cost >= 0 && cost < Infinity) return [name, cost];
    throw usageError(`--cost takes a number that is not negative, not ${quote(text)}.`);
  });
  return Object.fromEntries(costs);
}

async function findQuestions(path: string, session: Session): Promise<Question[]> {
  const { flags, taskOptions } = session;
  const target = flags.text("target") as string;
  const given = flags.all("given").map(parseCondition);
  const options = { ...taskOptions, costs: costsOf(session) };
  const samples = flags.number("samples", { min: 100, max: 1_000_000 });
  if (!(await holdsNetwork(path))) {
    const model = await openTableModel(path, session, { threads: 1 });
    return model.ask(target, { ...options, given, samples });
  }
  const { compileNetwork, decide } = await import("@tracta/graphical-models");
  const { loadNetwork } = await import("../networks.js");
  const network = await loadNetwork(path, session);
  const chance = network.isDiagram ? (await decide(network, taskOptions)).network : network;
  return (await compileNetwork(chance)).ask(target, {
    ...options,
    given: given as StateConditions,
  });
}

function describe(questions: readonly Question[]): string[] {
  if (questions.length === 0) return ["Every other column is known."];
  const most = questions.reduce((largest, own) => Math.max(largest, own.information), 0.01);
  const isPriced = questions[0].cost !== undefined;
  const rows = questions.map(({ column, information, error, cost }) => [
    shorten(column),
    ...(cost === undefined ? [] : [significant(cost)]),
    information.toFixed(4) + (error === undefined ? "" : ` ± ${error.toFixed(4)}`),
    bar(information / most, 24),
  ]);
  const header = ["Ask for", ...(isPriced ? ["Cost"] : []), "Nats", "Information"];
  return tabulate([header, ...rows], isPriced ? [1] : []);
}

export default {
  operands: ["MODEL"],
  flags: {
    target: { value: "COLUMN", required: true, help: "what you want to know" },
    given: GIVEN_FLAG,
    cost: {
      value: "COLUMN=N",
      repeated: true,
      help: "what a column costs (default 1); the order is by information per cost",
    },
    samples: { value: "N", help: "rows to draw where a formula ties columns (default 1000 up)" },
  },
  examples: [
    "tracta ask penguins.tracta --target species --given 'body_mass_g=about 4,000'",
    "tracta ask asia.bif --target lung --given dysp=yes --cost xray=20",
  ],
  async run([path], session) {
    const questions = await findQuestions(path, session);
    await session.answer(questions, () => describe(questions));
  },
} satisfies Command;
