import type { Flags, FlagTable } from "./flags.js";
import type { Session } from "./session.js";

/** One command, as the default export of its own file. */
export interface Command {
  /** Such as `MODEL`, or `[DATA]` for one that may be left out. */
  readonly operands: readonly string[];
  /** Beside those that all commands take. */
  readonly flags: FlagTable;
  readonly examples: readonly string[];
  /** The input that `-o` may name, because the result holds all that it does. */
  rewrites?(operands: readonly string[], flags: Flags): string | undefined;
  /** Tells `session.files` of those that no flag declares, before the declared outputs are claimed. */
  addFiles?(operands: readonly string[], session: Session): Promise<void> | void;
  /** @returns The exit status, unless it is 0. */
  run(operands: readonly string[], session: Session): Promise<number | undefined> | Promise<void>;
}
