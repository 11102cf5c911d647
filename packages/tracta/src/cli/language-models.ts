/** How commands load language models, and read plain text. */

import { readdir } from "node:fs/promises";
import { join } from "node:path";
import type { Registry } from "@tracta/core";
import { readText } from "@tracta/data";
import { type LanguageModel, loadLanguageModel, multiTokenPrediction } from "@tracta/mtp";
import type { FlagTable } from "./flags.js";
import type { Session } from "./session.js";
import { standardInput } from "./tables.js";

export const LANGUAGE_MODEL_FLAGS: FlagTable = {
  model: {
    value: "ID_OR_FOLDER",
    required: true,
    help: "a model on the Hugging Face hub, or a folder",
  },
  revision: { value: "NAME", help: "a branch, tag or commit on the hub (default main)" },
  runtime: { value: "NAME", help: "a plugin's runtime (default: by the model's architecture)" },
  precision: {
    value: "float32|bfloat16|int8",
    help: "how the weights are held (default float32, which is exact)",
  },
  encoding: { value: "NAME", help: "the encoding of a text file (default: detected)" },
};

const MODEL_PART =
  /(config|tokenizer|tokens|vocab|index)\.json$|\.(safetensors|jinja)$|^merges\.txt$/;

export const generationRegistry = (session: Session): Registry =>
  session.registryWith(multiTokenPrediction());

/** The files of a model that is given as a folder are inputs too. */
export async function addModelFolder(_operands: unknown, { flags, files }: Session): Promise<void> {
  const folder = flags.text("model") as string;
  for (const name of await readdir(folder).catch(() => [])) {
    if (MODEL_PART.test(name)) files.addInput(join(folder, name));
  }
}

export async function openLanguageModel(session: Session): Promise<LanguageModel> {
  const { flags } = session;
  const model = await loadLanguageModel(flags.text("model") as string, {
    ...session.taskOptions,
    registry: generationRegistry(session),
    backend: flags.text("backend"),
    threads: flags.number("threads", { min: 1, max: 1024 }),
    precision: flags.choice("precision", ["float32", "bfloat16", "int8"]),
    revision: flags.text("revision"),
    runtime: flags.text("runtime"),
  });
  session.progress.clear();
  return model;
}

/** Line ends become those that models are trained on, whichever system wrote the file. */
export async function readPlainText(path: string, session: Session): Promise<string> {
  const piped = path === "-";
  const text = await readText(
    piped ? standardInput(session) : path,
    piped ? "standard input" : JSON.stringify(path),
    { encoding: session.flags.text("encoding") },
  );
  return text.replace(/\r\n?/g, "\n");
}
