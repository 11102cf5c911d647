/**
 * A message never names a flag. It mentions a library option in one fixed form, which reads well in
 * a program and which a front end can put into its own words. The form is plain text, so it
 * survives in notices, across threads and inside another message.
 */

/** What a message suggests setting an option to. */
export type OptionValue =
  string | number | boolean | readonly string[] | Readonly<Record<string, string>>;

/** An option that a message names as the way out. */
export interface OptionMention {
  readonly name: string;
  readonly value?: OptionValue;
}

/** The words for an option in a message, such as ``the option `dateOrder: "dmy"` ``. */
export function option(name: string, value?: OptionValue): string {
  return `the option \`${name}${value === undefined ? "" : `: ${JSON.stringify(value)}`}\``;
}

// Quoted text is matched first and skipped, since it is the user's.
const MENTION = /"(?:[^"\\]|\\.)*"|the option `(\w+)(?:: ((?:"(?:[^"\\]|\\.)*"|[^`"])+))?`/g;

/**
 * Puts the options of an error, a warning or a notice into a front end's words.
 *
 * @param wording - Gives the words for an option, or `undefined` to keep the library's.
 */
export function wordOptions(
  message: string,
  wording: (mention: OptionMention) => string | undefined,
): string {
  return message.replace(MENTION, (text: string, name?: string, json?: string) => {
    if (name === undefined) return text;
    if (json === undefined) return wording({ name }) ?? text;
    const value = parseValue(json);
    return (value === undefined ? undefined : wording({ name, value })) ?? text;
  });
}

function parseValue(json: string): OptionValue | undefined {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

export function optionsIn(message: string): OptionMention[] {
  const mentions: OptionMention[] = [];
  wordOptions(message, (mention) => void mentions.push(mention));
  return mentions;
}
