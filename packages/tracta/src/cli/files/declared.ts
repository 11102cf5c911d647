/** Hands the files that a command declares to its guard. */
import type { Call } from "../arguments.js";
import { COMMON_FLAGS, usageError } from "../flags.js";
import type { Session } from "../session.js";
import { graphFilesIn } from "./graph-folder.js";

/** Every operand is an input, except `OUT`. A flag says what its file is. */
export async function guardFiles(
  { command, operands, flags }: Call,
  session: Session,
): Promise<void> {
  const { files } = session;
  const declared = Object.entries({ ...COMMON_FLAGS, ...command.flags });
  for (const [at, path] of operands.entries()) {
    if (command.operands[at] === "OUT") continue;
    for (const input of [path, ...graphFilesIn(path)]) files.addInput(input);
  }
  for (const [name, { reads }] of declared) {
    if (!reads) continue;
    for (const path of flags.all(name)) files.addInput(path, { watched: reads === "data" });
  }
  await command.addFiles?.(operands, session);

  for (const [name, { writes }] of declared) {
    const path = flags.text(name);
    if (!writes || path === undefined) continue;
    if (name === "output" && !session.output) {
      if (writes === "result") continue;
      throw usageError("A model is written to a file. Name one with -o.");
    }
    const kind = typeof writes === "function" ? writes(path, session) : writes;
    files.claim(path, kind, name === "output" ? command.rewrites?.(operands, flags) : undefined);
  }
  if (!session.output) files.claimStandardOutput();
}
