import { type Command, usageError } from "../command.js";
import type { Conversion } from "../conversions/conversion.js";
import { checkOutput } from "../tables.js";

type Family = readonly [extensions: RegExp, load: () => Promise<{ default: Conversion }>];

/** The first also takes any other input, as it can tell its formats by their contents. */
const FAMILIES: readonly Family[] = [
  [/\.(bif|xmlbif|bifxml|xml|net|uai|erg|dot|gv)$/, () => import("../conversions/networks.js")],
];

function familyOf(path: string): Family | undefined {
  const name = path.toLowerCase().replace(/\.gz$/, "");
  return FAMILIES.find(([extensions]) => extensions.test(name));
}

export default {
  operands: ["IN", "OUT"],
  flags: {
    encoding: { value: "NAME", help: "of IN, such as windows-1252 (default: detected)" },
    memory: { value: "MIB", help: "the budget for compiling a network (default 2048)" },
  },
  examples: [
    "tracta convert alarm.bif alarm.net    (also .xmlbif, .uai, .dot; .erg is only read)",
    "tracta convert alarm.bif.gz alarm.tracta    (any other extension gives a model file)",
  ],
  async run([input, output], session) {
    const [from, to] = [familyOf(input), familyOf(output)];
    if (from && to && from !== to) {
      throw usageError(
        `${JSON.stringify(input)} and ${JSON.stringify(output)} hold different kinds of model. Convert to a format of the same kind, or to a model file.`,
      );
    }
    await checkOutput(output, [input]);
    const [, load] = from ?? to ?? FAMILIES[0];
    await (await load()).default(input, output, session);
  },
} satisfies Command;
