import {
  type GenerateOptions,
  type Generation,
  generate,
  type LanguageModel,
  type Prompt,
} from "@tracta/mtp";

const total = (runs: readonly Generation[], of: (run: Generation) => number): number =>
  runs.reduce((sum, run) => sum + of(run), 0);

export const median = (values: readonly number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1];

export async function runAll(
  model: LanguageModel,
  prompts: readonly Prompt[],
  options: GenerateOptions,
): Promise<Generation[]> {
  const runs = [];
  for (const [seed, prompt] of prompts.entries())
    runs.push(await generate(model, prompt, { ...options, seed }));
  return runs;
}

/** Without the pass over the prompt, which drafts nothing. */
export const tokensPerPass = (runs: readonly Generation[]): number =>
  total(runs, ({ tokens }) => tokens.length - 1) / total(runs, ({ passes }) => passes - 1);

/** The share of 4-grams that came earlier in the same text. Loops flatter any drafter. */
export function repeatedShare(runs: readonly Generation[]): number {
  const grams = ({ tokens }: Generation): string[] =>
    tokens.slice(3).map((_, at) => String(tokens.slice(at, at + 4)));
  return (
    1 - total(runs, (run) => new Set(grams(run)).size) / total(runs, (run) => grams(run).length)
  );
}

export const differing = (runs: readonly Generation[], others: readonly Generation[]): number =>
  runs.filter(({ tokens }, at) => String(tokens) !== String(others[at].tokens)).length;

export interface Contestant {
  readonly runs: Generation[];
  readonly tokensPerSecond: number;
  readonly speedUp: number;
}

/** On one thread it counts processor time, which other work on the machine disturbs least. */
export async function timedRun(
  model: LanguageModel,
  prompt: Prompt,
  options: GenerateOptions,
): Promise<Generation> {
  const before = process.cpuUsage();
  const run = await generate(model, prompt, options);
  const { user, system } = process.cpuUsage(before);
  const seconds = model.threads === 1 ? (user + system) / 1e6 : run.seconds;
  return { ...run, seconds, tokensPerSecond: run.tokens.length / seconds };
}

/** Medians of some rounds. The ways take turns on each prompt, and the first is the baseline. */
export async function race(
  model: LanguageModel,
  prompts: readonly Prompt[],
  ways: readonly GenerateOptions[],
  count = 5,
): Promise<Contestant[]> {
  for (const way of ways)
    await runAll(model, prompts.slice(0, Math.ceil(prompts.length / 20)), way);
  const rounds: Generation[][][] = [];
  for (let round = 0; round < count; round++) {
    const runs = ways.map((): Generation[] => []);
    for (const [at, prompt] of prompts.entries()) {
      const seed = round * prompts.length + at;
      for (const [index, way] of ways.entries())
        runs[index].push(await timedRun(model, prompt, { ...way, seed }));
    }
    rounds.push(runs);
  }
  const speed = (runs: Generation[]): number =>
    total(runs, ({ tokens }) => tokens.length) / total(runs, ({ seconds }) => seconds);
  return ways.map((_, index) => ({
    runs: rounds.flatMap((round) => round[index]),
    tokensPerSecond: median(rounds.map((round) => speed(round[index]))),
    speedUp: median(rounds.map((round) => speed(round[index]) / speed(round[0]))),
  }));
}
