import type { MeasuredColumn, TabularModel } from "@tracta/tabular";
import { type Command, usageError } from "../command.js";
import { GIVEN_FLAG, parseCondition } from "../conditions.js";
import type { Session } from "../session.js";
import { DAY, labelChart, valueChart } from "../terminal/chart.js";
import { significant } from "../terminal/text.js";

function title(subject: string, { flags }: Session): string {
  return `P(${[subject, flags.all("given").join(", ")].filter(Boolean).join(" | ")})`;
}

async function answerEvent(model: TabularModel, session: Session): Promise<void> {
  const { flags } = session;
  const given = flags.all("given").map(parseCondition);
  const result = await model.query(flags.all("event").map(parseCondition), { given });
  const { probability, logProbability, error } = result;
  const tiny = probability === 0 && logProbability > -Infinity;
  const figure = tiny ? `exp(${significant(logProbability, 6)})` : significant(probability, 6);
  const margin = error === undefined ? "" : ` ± ${significant(error, 2)}`;
  await session.answer(result, () => [
    `${title(flags.all("event").join(", "), session)} = ${figure}${margin}`,
  ]);
}

async function answerTarget(model: TabularModel, target: string, session: Session): Promise<void> {
  const given = session.flags.all("given").map(parseCondition);
  const distribution = await model.distribution(target, { given });
  const heading = title(target, session);
  if (distribution.kind === "category") {
    const { probabilities } = distribution;
    return session.answer({ probabilities }, () => [heading, ...labelChart(distribution)]);
  }
  const { kind, mean, sd, quantiles } = distribution;
  const dates = Object.entries(quantiles).map(([level, time]) => [level, new Date(time)]);
  const json =
    kind === "date"
      ? { mean: new Date(mean), sd: sd / DAY, quantiles: Object.fromEntries(dates) }
      : { mean, sd, quantiles };
  const column = model.columns.find(({ name }) => name === target.trim().normalize());
  await session.answer(json, () => [
    heading,
    ...valueChart(column as MeasuredColumn, distribution),
  ]);
}

export default {
  operands: ["MODEL"],
  flags: {
    event: { value: "COND", repeated: true, help: "what to give the probability of" },
    target: { value: "COLUMN", help: "the column to give the distribution of" },
    given: GIVEN_FLAG,
  },
  examples: [
    "tracta query penguins.tracta --event species=Gentoo --given 'body_mass_g>=5000'",
    "tracta query penguins.tracta --target body_mass_g --given sex=female",
  ],
  async run([path], session) {
    const target = session.flags.text("target");
    if (session.flags.has("event") === (target !== undefined)) {
      throw usageError("Give either --event for a probability, or --target for a distribution.");
    }
    // One row is never worth a thread, and loading their support takes longer than the answer.
    const model = await session.loadModel(path, { threads: 1 });
    await (target === undefined
      ? answerEvent(model, session)
      : answerTarget(model, target, session));
  },
} satisfies Command;
