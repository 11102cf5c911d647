import { quote } from "@tracta/core";
import type { Command } from "./command.js";
import { COMMANDS } from "./commands/index.js";
import { COMMON_FLAGS, Flags, type FlagTable, usageError } from "./flags.js";

// A library would add a tenth to the time of a query, and an import would load all of node:util.
const { parseArgs } = process.getBuiltinModule("node:util");

export interface Call {
  readonly command: Command;
  readonly operands: readonly string[];
  readonly flags: Flags;
}

type Help = typeof import("./help.js");

const loadHelp = (): Promise<Help> => import("./help.js");

function tokenize(
  args: readonly string[],
  table: FlagTable,
): NonNullable<ReturnType<typeof parseArgs>["tokens"]> {
  const options = Object.fromEntries(
    Object.entries(table).map(([long, { short, value }]) => [
      long,
      { type: value ? ("string" as const) : ("boolean" as const), ...(short && { short }) },
    ]),
  );
  // The strict mode would refuse values that start with a dash, as in --missing -1.
  return parseArgs({ args: [...args], options, strict: false, tokens: true }).tokens;
}

async function parseCall(name: string, args: readonly string[]): Promise<Call | string> {
  const command = (await COMMANDS[name][1]()).default;
  const table = { ...COMMON_FLAGS, ...command.flags };
  const tokens = tokenize(args, table);
  if (tokens.some((token) => token.kind === "option" && token.name === "help")) {
    return (await loadHelp()).commandHelp(name, command);
  }
  const seeHelp = `See tracta ${name} --help.`;
  const values = new Map<string, string[]>();
  const operands: string[] = [];
  for (const token of tokens) {
    if (token.kind === "positional") operands.push(token.value);
    if (token.kind !== "option") continue;
    const { name: long, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(table, long)) {
      const known = Object.keys(table).map((other) => `--${other}`);
      const guess = (await loadHelp()).suggest(rawName, known);
      throw usageError(`${name} has no option ${quote(rawName)}. ${guess ?? seeHelp}`);
    }
    const wanted = table[long].value;
    const swallowed =
      !inlineValue && value?.startsWith("--") && Object.hasOwn(table, value.slice(2));
    if (wanted ? value === undefined || swallowed : value !== undefined) {
      throw usageError(
        `${rawName} takes ${wanted ? `a value, ${wanted}` : "no value"}. ${seeHelp}`,
      );
    }
    values.set(long, [...(values.get(long) ?? []), value ?? ""]);
  }

  const absent = [
    ...command.operands.filter((operand) => !operand.startsWith("[")).slice(operands.length),
    ...Object.entries(table).flatMap(([long, { required, short, value }]) =>
      required && !values.has(long) ? `${short ? `-${short}` : `--${long}`} ${value}` : [],
    ),
  ];
  if (absent.length > 0) throw usageError(`${name} needs ${absent.join(" and ")}. ${seeHelp}`);
  if (operands.length > command.operands.length) {
    throw usageError(
      `${name} does not expect ${quote(operands[command.operands.length])}. ${seeHelp}`,
    );
  }
  return { command, operands, flags: new Flags(values, table) };
}

/** What to run, or the help or the version that was asked for. */
export async function parseArguments([word, ...rest]: readonly string[]): Promise<Call | string> {
  if (Object.hasOwn(COMMANDS, word)) return parseCall(word, rest);
  if (word === "help" && rest.length > 0) return parseArguments([rest[0], "--help"]);
  const { overview, suggest, VERSION } = await loadHelp();
  if (["help", "--help", "-h"].includes(word)) return overview();
  if (word === "--version" || word === "-V") return VERSION;
  const names = Object.keys(COMMANDS);
  const list = `Start with one of ${names.join(", ")}, or see tracta --help.`;
  throw usageError(
    word === undefined
      ? `No command is given. ${list}`
      : `There is no command ${quote(word)}. ${suggest(word, names) ?? list}`,
  );
}
