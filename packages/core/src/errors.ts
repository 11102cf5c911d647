import { hideSecrets } from "./files/addresses.js";
import { type OptionMention, optionsIn } from "./option-mentions.js";

/**
 * Why an operation failed. Codes are stable; messages are not. Packages and plugins may add
 * codes of their own.
 */
export type ErrorCode =
  | "ambiguous-data"
  | "broken-rule"
  | "cancelled"
  | "file-error"
  | "impossible-evidence"
  | "invalid-data"
  | "invalid-model"
  | "invalid-option"
  | "limit-exceeded"
  | "plugin-error"
  | "unavailable"
  | "unknown-column"
  | "unknown-label"
  | "unknown-name"
  | "unsupported"
  | (string & {});

const BRAND = Symbol.for("tracta.error");

/** Whether an error, or one of its causes, would print a password or a token. */
function holdsSecret(thrown: unknown, depth = 0): boolean {
  if (!(thrown instanceof Error) || depth > 8) return false;
  return hideSecrets(thrown.message) !== thrown.message || holdsSecret(thrown.cause, depth + 1);
}

/**
 * Every failure that Tracta expects. The message names the cause and the way out, and never holds
 * the password or the token of an address.
 */
export class TractaError extends Error {
  override readonly name = "TractaError";
  readonly code: ErrorCode;
  /** The options that the message names as the way out. `wordOptions` puts them in other words. */
  readonly options: readonly OptionMention[];

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(hideSecrets(message), holdsSecret(options?.cause) ? undefined : options);
    this.code = code;
    this.options = optionsIn(this.message);
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** Also recognises errors from another copy of this package, such as a plugin's. */
  static override [Symbol.hasInstance](value: unknown): value is TractaError {
    return typeof value === "object" && value !== null && BRAND in value;
  }
}

/** The errors of the commonest codes. */
export const invalidOption = (message: string): TractaError =>
  new TractaError("invalid-option", message);
export const invalidData = (message: string): TractaError =>
  new TractaError("invalid-data", message);

export const invalidModel = (message: string): TractaError =>
  new TractaError("invalid-model", message);
export const limitExceeded = (message: string): TractaError =>
  new TractaError("limit-exceeded", message);
export const unsupported = (message: string): TractaError =>
  new TractaError("unsupported", message);

/** Rethrows the reason why something cannot run here. */
export function unavailable(cause: unknown): never {
  throw new TractaError("unavailable", messageOf(cause), { cause });
}

/** The message of anything thrown, on one line. */
export function messageOf(thrown: unknown): string {
  return (thrown instanceof Error ? thrown.message : String(thrown)).split("\n")[0];
}

/** Quotes a user's text for a message: cut to a line's length, with control characters escaped. */
export function quote(text: string): string {
  // Secrets go first, as the cut could take away the @ that marks a password.
  const safe = hideSecrets(text.slice(0, 1024));
  const short = safe.length > 80 ? `${safe.slice(0, 77)}...` : safe;
  return JSON.stringify(short).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Quotes the first names of a list for a message, and counts the rest. */
export function quoteList(names: readonly string[], most = 20): string {
  if (names.length === 0) return "none";
  const shown = names.slice(0, most).map(quote).join(", ");
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}
