import type { Command } from "../command.js";
import type { Conversion } from "../conversions/conversion.js";
import { usageError } from "../flags.js";
import { modelKindOf, NETWORK_FILE } from "../model-input.js";

type Family = readonly [extensions: RegExp, load: () => Promise<{ default: Conversion }>];

/** The first also takes any other input, as it can tell its formats by their contents. */
const FAMILIES: readonly Family[] = [
  [NETWORK_FILE, () => import("../conversions/networks.js")],
  [/\.(cnf|dimacs|vtree|sdd|psdd|jpc)$/, () => import("../conversions/circuits.js")],
];

const SDD = /\.sdd(\.gz)?$/i;

function familyOf(path: string): Family | undefined {
  const name = path.toLowerCase().replace(/\.gz$/, "");
  return FAMILIES.find(([extensions]) => extensions.test(name));
}

/** Both families draw, so for a model file it goes by the kind of model. */
async function familyToDraw(input: string, output: string): Promise<Family | undefined> {
  if (!/\.(dot|gv)(\.gz)?$/i.test(output)) return undefined;
  return (await modelKindOf(input)) === "tabular" ? FAMILIES[1] : undefined;
}

export default {
  operands: ["IN", "OUT"],
  flags: {
    encoding: { value: "NAME", help: "of IN, such as windows-1252 (default: detected)" },
    memory: { value: "MIB", help: "the budget for compiling a network (default 2048)" },
    vtree: {
      value: "FILE",
      reads: "data",
      help: "that of a .sdd (default: beside it), or for compiling a .cnf",
    },
    "save-vtree": {
      value: "FILE",
      writes: "result",
      help: "where that of OUT goes (default: beside it)",
    },
    "max-nodes": { value: "N", help: "the budget for compiling a formula (default 1000000)" },
  },
  examples: [
    "tracta convert alarm.bif alarm.net    (also .xmlbif, .uai, .dot; .erg is only read)",
    "tracta convert alarm.bif.gz alarm.tracta    (any other extension gives a model file)",
    "tracta convert rules.cnf rules.sdd    (also .vtree, .psdd, .jpc, .dot)",
    "tracta convert nltcs.psdd.gz nltcs.tracta",
  ],
  addFiles([input], { flags, files }) {
    // A diagram is read with the vtree beside it.
    if (flags.has("vtree") || !SDD.test(input)) return;
    for (const ending of [".vtree", ".vtree.gz"]) files.addInput(input.replace(SDD, ending));
  },
  async run([input, output], session) {
    const from = familyOf(input);
    const to = familyOf(output);
    if (from && to && from !== to) {
      throw usageError(
        `${JSON.stringify(input)} and ${JSON.stringify(output)} hold different kinds of model. Convert to a format of the same kind, or to a model file.`,
      );
    }
    const [, load] = from ?? to ?? (await familyToDraw(input, output)) ?? FAMILIES[0];
    await (await load()).default(input, output, session);
  },
} satisfies Command;
