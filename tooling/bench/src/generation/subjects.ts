/** The models, heads and prompts that generation is measured on. What is trained is kept in `.cache/mtp`. */
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { type DraftHead, type LanguageModel, loadHead, loadLanguageModel } from "@tracta/mtp";
import { type TrainHeadOptions, trainByteModel, trainHead } from "@tracta/mtp/train";
import { dataFile, repositoryRoot } from "@tracta/testing";

export const DISTILGPT2 = "distilbert/distilgpt2";

/** Written for this benchmark. None is like Shakespeare, on whom the heads are trained. */
export const PROMPTS = [
  "The central bank raised interest rates on Thursday, saying that",
  "To make a simple tomato soup, start by",
  "A new study of sleep in teenagers suggests",
  "The compiler reports an error when",
  "After losing three games in a row, the coach",
  "Dear customer, we are writing to let you know",
  "The island lies forty miles off the coast and",
  "Maria had never seen the ocean, so when",
  "Photosynthesis is the process by which",
  "The city council voted last night to",
  "This laptop has a bright screen, but",
  "During the nineteenth century, railways",
];

export function cached(name: string): string {
  const folder = join(repositoryRoot, ".cache/mtp");
  mkdirSync(folder, { recursive: true });
  return join(folder, name);
}

export const shakespeare = (): string =>
  gunzipSync(readFileSync(dataFile("text/tinyshakespeare.txt.gz"))).toString();

/** The byte model holds out the last twentieth, and no head sees it either. */
export function byteTexts(): { training: string; prompts: string[] } {
  const text = shakespeare();
  const cut = Math.ceil(0.95 * text.length);
  const prompts = Array.from({ length: 100 }, (_, at) =>
    text.slice(cut + 500 * at, cut + 500 * at + 16),
  );
  return { training: text.slice(0, cut), prompts };
}

export async function byteModel(afresh = false): Promise<LanguageModel> {
  const folder = cached("bytes");
  if (afresh || !existsSync(join(folder, "config.json"))) {
    await (await trainByteModel(shakespeare(), { steps: 1500 })).save(folder);
  }
  return loadLanguageModel(folder, { threads: 1 });
}

/** Trains a head, unless `afresh` is off and an earlier run left one for this model. */
export async function headFor(
  model: LanguageModel,
  name: string,
  text: string | undefined,
  options: TrainHeadOptions,
  afresh = false,
): Promise<DraftHead> {
  const path = cached(`${name}-${model.fingerprint}.tracta`);
  if (afresh || !existsSync(path)) await (await trainHead(model, text, options)).save(path);
  return loadHead(path);
}

export const distilgpt2Head = (model: LanguageModel, afresh = false): Promise<DraftHead> =>
  headFor(model, "distilgpt2", shakespeare(), { minutes: 10 }, afresh);

export const BYTE_BUDGET = { tokens: 150_000, steps: 2000 } as const;

export const byteHead = (
  model: LanguageModel,
  temperature: number,
  afresh = false,
): Promise<DraftHead> =>
  headFor(
    model,
    `bytes-${temperature}`,
    byteTexts().training,
    { ...BYTE_BUDGET, temperature },
    afresh,
  );
