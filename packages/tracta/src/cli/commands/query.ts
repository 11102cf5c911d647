import type {
  ColumnDistribution,
  MeasuredColumn,
  Probability,
  TabularModel,
} from "@tracta/tabular";
import { significant, spell } from "../../wording/text.js";
import type { Command } from "../command.js";
import { GIVEN_FLAG, parseCondition } from "../conditions.js";
import { usageError } from "../flags.js";
import type { Session } from "../session.js";
import { openTableModel } from "../table-models.js";
import { DAY, labelChart, valueChart } from "../terminal/chart.js";
import { distributionGroups, probabilityGroups } from "../terminal/groups.js";
import { caution, describeTrust } from "../terminal/trust.js";

function title(subject: string, { flags }: Session): string {
  return `P(${[subject, flags.all("given").join(", ")].filter(Boolean).join(" | ")})`;
}

const givenOf = ({ flags }: Session): ReturnType<typeof parseCondition>[] =>
  flags.all("given").map(parseCondition);

function spellProbability({ probability, logProbability, error }: Probability): string {
  const tiny = probability === 0 && logProbability > -Infinity;
  const figure = tiny ? `exp(${significant(logProbability, 6)})` : significant(probability, 6);
  return error === undefined ? figure : `${figure} ± ${significant(error, 2)}`;
}

async function answerEvent(model: TabularModel, session: Session): Promise<void> {
  const { flags, signal } = session;
  const event = flags.all("event").map(parseCondition);
  const heading = title(flags.all("event").join(", "), session);
  const given = givenOf(session);
  if (flags.has("by")) {
    const result = await model.query(event, { given, by: flags.all("by"), signal });
    return session.answer(result, () => [
      `${heading}, as the model estimates it`,
      ...probabilityGroups(result.groups),
    ]);
  }
  const result = await model.query(event, { given });
  await session.answer(result, () => [
    ...caution(result),
    `${heading} = ${spellProbability(result)}`,
    ...describeTrust(result, (end) => significant(end, 3)),
  ]);
}

function asJson(distribution: ColumnDistribution): object {
  const { support, error } = distribution;
  if (distribution.kind === "category") {
    const { probabilities, intervals } = distribution;
    return { probabilities, support, intervals, error };
  }
  const { kind, mean, sd, quantiles, interval, sum } = distribution;
  if (kind !== "date") return { mean, sd, quantiles, support, interval, sum, error };
  const dates = Object.entries(quantiles).map(([level, time]) => [level, new Date(time)]);
  return {
    mean: new Date(mean),
    sd: sd / DAY,
    quantiles: Object.fromEntries(dates),
    support,
    interval: interval?.map((end) => new Date(end)),
    error: error && error / DAY,
  };
}

async function answerTarget(model: TabularModel, target: string, session: Session): Promise<void> {
  const { flags, signal } = session;
  const given = givenOf(session);
  const heading = title(target, session);
  const column = model.columns.find(
    ({ name }) => name === target.trim().normalize(),
  ) as MeasuredColumn;
  const show = (value: number): string =>
    column.kind === "date" ? spell(column, value) : significant(value);
  if (flags.has("by")) {
    const { groups } = await model.distribution(target, { given, by: flags.all("by"), signal });
    const json = groups.map((own) => ({ group: own.group, share: own.share, ...asJson(own) }));
    return session.answer({ groups: json }, () => [
      `${heading}, as the model estimates it`,
      ...distributionGroups(groups, show),
    ]);
  }
  const distribution = await model.distribution(target, { given });
  await session.answer(asJson(distribution), () => [
    ...caution(distribution),
    heading,
    ...(distribution.kind === "category"
      ? labelChart(distribution)
      : valueChart(column, distribution)),
    ...describeTrust(distribution, show, "the mean's "),
  ]);
}

export default {
  operands: ["MODEL"],
  flags: {
    event: { value: "COND", repeated: true, help: "what to give the probability of" },
    target: { value: "COLUMN", help: "the column to give the distribution of" },
    given: GIVEN_FLAG,
    by: {
      value: "COLUMN",
      repeated: true,
      help: "answer for each label, stretch or part of a date, such as day.month",
    },
  },
  examples: [
    "tracta query penguins.tracta --event species=Gentoo --given 'body_mass_g>=5000'",
    "tracta query penguins.tracta --target body_mass_g --given sex=female",
    "tracta query penguins.tracta --target body_mass_g --by species --by sex",
  ],
  async run([path], session) {
    const target = session.flags.text("target");
    if (session.flags.has("event") === (target !== undefined)) {
      throw usageError("Give either --event for a probability, or --target for a distribution.");
    }
    // One row is never worth a thread, and loading their support takes longer than the answer.
    const model = await openTableModel(path, session, { threads: 1 });
    await (target === undefined
      ? answerEvent(model, session)
      : answerTarget(model, target, session));
  },
} satisfies Command;
