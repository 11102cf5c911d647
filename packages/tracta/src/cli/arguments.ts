import { quote } from "@tracta/core";
import { CommanderError, Command as Parser } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { COMMON_FLAGS, type Command, Flags, usageError } from "./command.js";
import { COMMANDS } from "./commands/index.js";

export interface Call {
  readonly command: Command;
  readonly operands: readonly string[];
  readonly flags: Flags;
}

const FIRST_STEPS = `
Example:
  tracta fit penguins.csv -o penguins.tracta
  tracta query penguins.tracta --target species --given 'body_mass_g>=5000'`;

/** Teaches a parser one command. The map fills with the flags that it meets. */
function declare(parser: Parser, command: Command): Map<string, string[]> {
  for (const operand of command.operands) {
    parser.argument(operand.startsWith("[") ? operand : `<${operand}>`);
  }
  const values = new Map<string, string[]>();
  const common = Object.entries(COMMON_FLAGS).filter(([long]) => !(long in command.flags));
  for (const [heading, flags] of [
    ["Options:", Object.entries(command.flags)],
    ["Common options:", common],
  ] as const) {
    for (const [long, { short, value, help, repeated, required, group }] of flags) {
      const spelling = `${short ? `-${short}, ` : ""}--${long}${value ? ` <${value}>` : ""}`;
      const option = parser.createOption(spelling, repeated ? `${help} (repeatable)` : help);
      parser.addOption(option.makeOptionMandatory(required === true).helpGroup(group ?? heading));
      parser.on(`option:${long}`, (text) => values.set(long, [...(values.get(long) ?? []), text]));
    }
  }
  parser.addHelpText("after", `\nExamples:\n  ${command.examples.join("\n  ")}`);
  return values;
}

function explain(error: CommanderError, name: string | undefined): string {
  const [problem, guess] = error.message.replace("error: ", "").split("\n");
  const help = `tracta ${name ? `${name} ` : ""}--help`;
  const sentence = `${problem[0].toUpperCase()}${problem.slice(1).replace(/\.$/, "")}.`;
  return `${sentence} ${guess?.slice(1, -1) ?? `See ${help}.`}`;
}

/** Undefined if the help or the version was asked for, and has been printed. */
export async function parseArguments(argv: readonly string[]): Promise<Call | undefined> {
  const parser = new Parser("tracta")
    .description("Fit a probability model to a table, then ask it anything.")
    .version(manifest.version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: () => undefined })
    .addHelpText("after", FIRST_STEPS);
  const word = argv[argv[0] === "help" ? 1 : 0];
  const called = Object.hasOwn(COMMANDS, word) ? word : undefined;
  if (!called && argv.some((later) => Object.hasOwn(COMMANDS, later)) && /^--?[^-hV]/.test(word)) {
    throw usageError(`Name the command first, and put ${quote(word)} after it.`);
  }

  let call: Call | undefined;
  for (const [name, [summary, load]] of Object.entries(COMMANDS)) {
    const own = parser.command(name).description(summary);
    if (name !== called) continue;
    const command = (await load()).default;
    const flags = new Flags(declare(own, command));
    own.action(() => {
      call = { command, operands: own.args, flags };
    });
  }
  try {
    parser.parse(argv, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    throw usageError(error.code === "commander.help" ? "Name a command." : explain(error, called));
  }
  return call;
}
