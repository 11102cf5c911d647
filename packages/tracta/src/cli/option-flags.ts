/** Puts the library's options into the words of the command line. */
import { hideSecrets, type OptionMention, quote, wordOptions } from "@tracta/core";
import type { FlagTable } from "./flags.js";

/** The flags that are not simply their option's name with dashes. */
const FLAG_NAMES = new Map(
  Object.entries({
    folder: "shard-folder",
    leaves: "leaf",
    plugins: "plugin",
    set: "evidence-set",
    settings: "set",
    types: "type",
  }),
);

const argument = (text: string): string => (/^[\w.=:+-]+$/.test(text) ? text : quote(text));

function asFlag({ name, value }: OptionMention, known: FlagTable): string {
  const flag =
    FLAG_NAMES.get(name) ?? name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  // A command that runs any learner passes its budget as a setting.
  if (name === "maxNodes" && !(flag in known) && "set" in known) return "--set maxNodes=N";
  if (value === undefined || value === true) return `--${flag}`;
  if (value === false) return `--no-${flag}`;
  if (typeof value !== "object") return `--${flag} ${argument(String(value))}`;
  const items = Array.isArray(value) ? value : Object.entries(value).map((pair) => pair.join("="));
  return items.map((item) => `--${flag} ${argument(item)}`).join(" ");
}

/** An error, a warning or a notice as the user of a command with these flags should read it. */
export function inFlags(message: string, known: FlagTable = {}): string {
  return hideSecrets(wordOptions(message, (mention) => asFlag(mention, known)));
}
