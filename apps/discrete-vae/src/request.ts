/** What the command line asks for. All that can be refused is refused here, before any training. */
import { accessSync, constants, statSync } from "node:fs";
import { dirname } from "node:path";
import { parseArgs } from "node:util";
import { invalidOption, is, messageOf, quotePath, readSettings } from "@tracta/core";
import { createEstimator, type Estimator, estimateGradient } from "@tracta/estimators";
import { drawBars, type Images, readMnist } from "./images.js";

export const HELP = `Usage: main.ts ESTIMATOR... [flags]
Trains one autoencoder with each gradient estimator, and writes a page that compares them.

  -o, --output FILE  The page. The default is estimators.html.
  --mnist FOLDER     Learns MNIST's training images, in place of random bars.
  --variables N      The size of the code. The default is 32, or 200 for MNIST.
  --categories N     Makes each variable a choice among N, in place of a bit.
  --hidden N         Gives the encoder and the decoder two hidden layers of N units.
  --steps N          For each estimator. The default is 2000.

Example: main.ts rloo disarm zgr`;

export interface Request {
  readonly estimators: readonly Estimator[];
  readonly images: Images;
  readonly code: readonly number[];
  readonly hidden?: number;
  readonly steps: number;
  readonly output: string;
}

const RULES = {
  variables: is.whole(1, 4096),
  categories: is.whole(2, 1024),
  hidden: is.whole(1, 4096),
  steps: is.whole(1),
};
const MOST_LOGITS = 16_384;

function checkOutput(path: string): void {
  try {
    if (!/\.html?$/i.test(path)) throw new Error("its name does not end in .html");
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw new Error("it is a folder");
    if (!statSync(dirname(path), { throwIfNoEntry: false })?.isDirectory())
      throw new Error("its folder does not exist");
    accessSync(dirname(path), constants.W_OK);
  } catch (cause) {
    throw invalidOption(
      `Cannot write the page to ${quotePath(path)}: ${messageOf(cause)}. Give -o another path.`,
    );
  }
}

/** One estimate of a flat objective meets every check that training would. */
async function checkFit(name: string, code: readonly number[]): Promise<void> {
  const logits = { shape: [1, ...code], values: new Float64Array(code[0] * (code[1] ?? 1)) };
  const estimator = await createEstimator(name);
  await estimateGradient(estimator, logits, {
    evaluate: ({ examples }) => examples.map(() => 0),
    differentiate: ({ examples, values }) => ({
      values: examples.map(() => 0),
      gradients: values.map(() => 0),
    }),
  }).catch((cause: unknown) => {
    const flags =
      code.length === 1
        ? `Without --categories, the code is ${code[0]} bits`
        : `With --categories, the code is ${code[0]} variables of ${code[1]} categories`;
    throw invalidOption(`${messageOf(cause)} ${flags}.`);
  });
}

/** Gives nothing where the help is wanted. */
export async function readRequest(args: string[]): Promise<Request | undefined> {
  const text = { type: "string" } as const;
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      output: { ...text, short: "o" },
      mnist: text,
      variables: text,
      categories: text,
      hidden: text,
      steps: text,
      help: { type: "boolean", short: "h" },
    },
  });
  const { help, mnist, output = "estimators.html", ...numbers } = values;
  if (help || positionals.length === 0) return undefined;
  const settings = readSettings("this app", RULES, numbers);
  const { variables = mnist ? 200 : 32, categories, hidden, steps = 2000 } = settings;
  if (variables * (categories ?? 1) > MOST_LOGITS)
    throw invalidOption(`--variables times --categories may be at most ${MOST_LOGITS}. Lower one.`);
  const code = categories ? [variables, categories] : [variables];
  const names = [...new Set(positionals)];
  checkOutput(output);
  for (const name of names) await checkFit(name, code);
  return {
    estimators: await Promise.all(names.map((name) => createEstimator(name, { seed: 1 }))),
    images: mnist === undefined ? drawBars() : await readMnist(mnist),
    code,
    hidden,
    steps,
    output,
  };
}
