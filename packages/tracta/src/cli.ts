import { messageOf, TractaError } from "@tracta/core";
import { type Call, parseArguments } from "./cli/arguments.js";
import { guardFiles } from "./cli/files/declared.js";
import { holdsModel } from "./cli/model-input.js";
import { inFlags } from "./cli/option-flags.js";
import { Session } from "./cli/session.js";
import { writeError, writeOutput } from "./cli/terminal/streams.js";
import { printable } from "./wording/text.js";

const INTERRUPTED = 130;
const WRONG_USAGE = ["invalid-option", "unknown-name"];

async function runGuarded(call: Call, session: Session): Promise<number> {
  await guardFiles(call, session);
  try {
    return (await call.command.run(call.operands, session)) ?? 0;
  } catch (error) {
    // A file that was cut short is the true cause of its ragged last row.
    session.files.verifyInputs();
    throw error;
  }
}

/**
 * Runs a command that changes nothing, for a bundle that holds only part of the program.
 *
 * @returns Undefined if it failed, perhaps for want of the rest. It has then said nothing of that.
 */
export async function attempt(argv: readonly string[]): Promise<number | undefined> {
  let session: Session | undefined;
  try {
    const call = await parseArguments(argv);
    // A pipe could not be read again.
    if (typeof call === "string" || !(await holdsModel(call.operands[0]))) return undefined;
    session = await Session.start(call.flags);
    return await runGuarded(call, session);
  } catch {
    return session?.signal.aborted ? INTERRUPTED : undefined;
  } finally {
    session?.close();
  }
}

/** Runs the command line, and returns its exit status. */
export async function main(argv: readonly string[]): Promise<number> {
  let session: Session | undefined;
  try {
    const call = await parseArguments(argv);
    if (typeof call === "string") {
      await writeOutput(`${call}\n`);
      return 0;
    }
    session = await Session.start(call.flags);
    return await runGuarded(call, session);
  } catch (error) {
    session?.progress.clear();
    if (session?.signal.aborted) {
      writeError(`${printable(`Interrupted. ${session.howToResume?.() ?? ""}`.trim())}\n`);
      return INTERRUPTED;
    }
    if (process.env.TRACTA_DEBUG) console.error(error);
    const expected = error instanceof TractaError;
    const hint = expected ? "" : " (Unexpected. Set TRACTA_DEBUG=1 to see where it happened.)";
    writeError(`error: ${printable(inFlags(messageOf(error), session?.flags.known))}${hint}\n`);
    return expected && WRONG_USAGE.includes(error.code) ? 2 : 1;
  } finally {
    session?.close();
  }
}
