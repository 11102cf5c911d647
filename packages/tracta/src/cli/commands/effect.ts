import type { Table } from "@tracta/data";
import type {
  EffectAnswer,
  EffectCase,
  EffectEstimate,
  EffectOptions,
} from "@tracta/structure-learning/causal";
import { effect } from "../../causal.js";
import { count, percent, shorten, significant } from "../../wording/text.js";
import type { Command } from "../command.js";
import { INTERVENTIONS_FLAG, KNOWLEDGE_FLAGS, readKnowledge, spellEdge } from "../edges.js";
import { grouped, usageError } from "../flags.js";
import { READER_FLAGS, readWhole } from "../tables.js";

const listed = (names: readonly string[]): string =>
  new Intl.ListFormat("en").format(names.map((name) => shorten(name)));

const spellValue = (value: unknown): string =>
  shorten(
    value instanceof Date ? value.toISOString().replace("T00:00:00.000Z", "") : String(value),
  );

function describeEstimate({ effect: size, interval, adjustedFor }: EffectEstimate): string {
  const [low, high] = interval.map((end) => significant(end, 3));
  const adjusted = adjustedFor.length > 0 ? listed(adjustedFor) : "nothing";
  return `${significant(size, 3)} (90% interval ${low} to ${high}), adjusted for ${adjusted}`;
}

function describeCase(own: EffectCase, { of }: EffectAnswer): string[] {
  const { first, probability, require } = own;
  const story =
    first === undefined ? `${shorten(of)} is no cause` : `${shorten(first)} comes first`;
  const flags = require.map((edge) => `--require ${shellWord(spellEdge(edge))}`).join(" ");
  return [
    `  If ${story} (${percent(probability)}): ${first === of ? describeEstimate(own) : "0"}.`,
    ...(flags ? [`    If you know that to be so, say it with ${flags}`] : []),
  ];
}

const shellWord = (text: string): string =>
  /^[\w:.-]+$/.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;

function describe(answer: EffectAnswer): string[] {
  const { of, on, label, from, to, cases, probabilityOfNone, rows } = answer;
  const deed =
    to === undefined
      ? `Raising ${shorten(of)} by 1`
      : `Setting ${shorten(of)} from ${spellValue(from)} to ${spellValue(to)}`;
  const measure =
    label === undefined
      ? `the mean of ${shorten(on)}`
      : `the probability that ${shorten(on)} is ${shorten(label)}`;
  const lines = cases
    ? [
        `${deed} changes ${measure} by an amount that the rows cannot settle:`,
        ...cases.flatMap((own) => describeCase(own, answer)),
      ]
    : [`${deed} changes ${measure} by ${describeEstimate(answer)}.`];
  return [
    ...lines,
    `The probability of no effect is ${percent(probabilityOfNone)}.`,
    `This is from ${count(rows, "row")}, and assumes that no common cause of the two is missing.`,
  ];
}

/** `COLUMN=LABEL`, unless the whole text is a column's name. */
function outcomeIn(table: Table, text: string): EffectOptions["on"] {
  const cuts = [...text.matchAll(/=/g)].map(({ index }) => index);
  const cut = cuts.find((at) => table.has(text.slice(0, at))) ?? cuts[0];
  return table.has(text) || cut === undefined
    ? text
    : { [text.slice(0, cut)]: text.slice(cut + 1) };
}

export default {
  operands: ["DATA"],
  flags: {
    of: { value: "COLUMN", help: "the column that is set" },
    on: {
      value: "COLUMN[=LABEL]",
      help: "the column whose mean, or whose label's probability, changes",
    },
    from: { value: "VALUE", help: "the first setting" },
    to: { value: "VALUE", help: "the second; without both, a number rises by 1" },
    adjust: { value: "COLUMN", repeated: true, help: "a common cause of the two" },
    randomized: { help: "the column was set at random, so nothing needs adjusting for" },
    ...grouped("Finding what to adjust for, without --adjust:", {
      ...KNOWLEDGE_FLAGS,
      ignore: { value: "COLUMN", repeated: true, help: "leave a column out" },
      interventions: INTERVENTIONS_FLAG,
    }),
    ...READER_FLAGS,
  },
  examples: [
    "tracta effect patients.csv --of drug --on cured=yes --adjust age --adjust severity",
    "tracta effect sales.csv --of price --on demand --require price:demand",
  ],
  async run([path], session) {
    const { flags, registry, seed, taskOptions } = session;
    const [of, on] = [flags.text("of"), flags.text("on")];
    if (of === undefined || on === undefined)
      throw usageError(
        "Name the column that is set with --of, and the one that changes with --on.",
      );
    const table = await readWhole(path, session, { keepText: flags.has("interventions") });
    const answer = await effect(table, {
      ...taskOptions,
      ...readKnowledge(flags),
      registry,
      seed,
      of,
      on: outcomeIn(table, on),
      from: flags.text("from"),
      to: flags.text("to"),
      adjust: flags.has("adjust") || flags.has("randomized") ? flags.all("adjust") : undefined,
      ignore: flags.all("ignore"),
      interventions: flags.text("interventions"),
      onWarning: (warning) => session.warn(warning),
    });
    await session.answer(answer, () => describe(answer));
  },
} satisfies Command;
