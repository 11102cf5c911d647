import { access, constants, stat } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { TractaError } from "@tracta/core";
import type { TabularModel } from "@tracta/tabular";
import { type Flag, usageError } from "./command.js";
import { describeAsJson, describeAsText, type ReadingDetails } from "./description.js";
import type { Session } from "./session.js";
import { checkOutput } from "./tables.js";
import { printable } from "./terminal/text.js";

export const MODEL_OUTPUT_FLAG: Flag = {
  short: "o",
  value: "MODEL",
  required: true,
  help: "the model file to write",
};

/** Checks the files that a command is to write, before the work that would otherwise be lost. */
export async function checkOutputs(
  outputs: readonly (string | undefined)[],
  inputs: readonly (string | undefined)[],
): Promise<void> {
  const paths = outputs.filter((output) => output !== undefined);
  const twice = paths.find((path, at) =>
    paths.slice(0, at).some((other) => resolve(other) === resolve(path)),
  );
  if (twice)
    throw usageError(`Two results would go to ${JSON.stringify(twice)}. Give each its own file.`);
  for (const path of paths) {
    await checkOutput(path, inputs);
    await checkWritable(path, "");
  }
}

/** The path of `-o`, checked before the work that would otherwise be lost. */
export async function modelPath(
  { output }: Session,
  inputs: readonly (string | undefined)[],
): Promise<string> {
  if (!output) throw usageError("A model is written to a file. Name one with -o.");
  await checkOutput(output, inputs);
  await checkWritable(output, " with -o");
  return output;
}

async function checkWritable(output: string, how: string): Promise<void> {
  const existing = await stat(output).catch(() => undefined);
  const device = existing && !existing.isFile() && !existing.isDirectory();
  const folder = await access(dirname(output), constants.W_OK).then(
    () => true,
    () => false,
  );
  if (device || (folder && !existing?.isDirectory())) return;
  throw new TractaError(
    "file-error",
    `Cannot write ${JSON.stringify(output)}: ${existing?.isDirectory() ? "it is a folder" : "its folder is absent or closed to writing"}. Name another file${how}.`,
  );
}

export async function saveAndDescribe(
  model: TabularModel,
  path: string,
  session: Session,
  details?: ReadingDetails,
): Promise<void> {
  await model.save(path);
  const json = session.flags.has("json");
  if (!json && session.flags.has("quiet")) return;
  const lines = json
    ? [JSON.stringify({ ...describeAsJson(model), ...details })]
    : [...describeAsText(model, { ...details, most: 40 }), "", `Saved to ${path}.`];
  await session.print(`${lines.map(printable).join("\n")}\n`);
}
