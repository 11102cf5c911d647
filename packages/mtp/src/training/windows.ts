/** Cuts episodes into the overlapping windows that a head learns from. */
import { type HeadDesign, positionsOf } from "../heads/design.js";
import type { LanguageModel } from "../models/contract.js";
import { type Episode, rowsOf } from "./corpus.js";

/** The window that is drafted from the state of this row. */
export interface Window {
  readonly episode: Episode;
  readonly row: number;
}

/** By position, and then by window. */
export interface Targets {
  readonly choices: number;
  /** The symbol that stood there, and then those of the `choices`. */
  readonly symbols: Int32Array;
  /** 1 where that symbol is evidence for later positions, and 0 where it is summed out. */
  readonly observed: Float32Array;
  /** The probability of each choice, and of all others together. They are 0 where it is masked. */
  readonly weights: Float32Array;
  readonly rest: Float32Array;
}

/** No window starts in a prompt, and each has a first draft to learn. */
export const windowsOf = (episode: Episode): Window[] =>
  Array.from({ length: Math.max(0, rowsOf(episode) - 1) }, (_, row) => ({ episode, row }));

/** The commonest tokens, with the logarithms of their shares. */
export function commonestTokens(
  episodes: readonly Episode[],
  vocabularySize: number,
  count: number,
): { tokens: Int32Array; logShares: Float32Array } {
  const mass = new Float64Array(vocabularySize);
  for (const { likely, weights } of episodes) {
    for (let at = 0; at < likely.length; at++) mass[likely[at]] += weights[at];
  }
  const tokens = Int32Array.from(mass.keys())
    .sort((a, b) => mass[b] - mass[a] || a - b)
    .slice(0, count);
  const total = tokens.reduce((sum, token) => sum + mass[token] + 0.5, 0);
  return {
    tokens,
    logShares: Float32Array.from(tokens, (token) => Math.log((mass[token] + 0.5) / total)),
  };
}

export function statesOf(windows: readonly Window[], size: number): Float32Array {
  const states = new Float32Array(windows.length * size);
  for (const [at, { episode, row }] of windows.entries()) {
    states.set(episode.states.subarray(row * size, (row + 1) * size), at * size);
  }
  return states;
}

export const pendingVectorsOf = (windows: readonly Window[], model: LanguageModel): Float32Array =>
  model.tokenVectors(windows.map(({ episode, row }) => episode.tokens[episode.prompt + row]));

/** @param symbolOf - Each token's place in the shortlist, or -1. */
export function targetsOf(
  windows: readonly Window[],
  design: Pick<HeadDesign, "window" | "pending">,
  symbolOf: Int32Array,
  choices: number,
): Targets {
  const positions = positionsOf(design);
  const cells = positions * windows.length;
  const targets = {
    choices,
    symbols: new Int32Array(cells * (choices + 1)),
    observed: new Float32Array(cells),
    weights: new Float32Array(cells * choices),
    rest: new Float32Array(cells),
  };
  for (const [index, { episode, row: first }] of windows.entries()) {
    let row = first + design.window - positions;
    for (let position = 0; position < positions && row < rowsOf(episode); position++, row++) {
      const cell = position * windows.length + index;
      const stood = symbolOf[episode.tokens[episode.prompt + row]];
      targets.symbols[cell * (choices + 1)] = Math.max(0, stood);
      targets.observed[cell] = Number(stood >= 0);
      let rest = 1;
      for (let choice = 0; choice < choices; choice++) {
        const weight = episode.weights[row * choices + choice];
        const symbol = symbolOf[episode.likely[row * choices + choice]];
        rest -= weight;
        if (symbol < 0) continue;
        targets.symbols[cell * (choices + 1) + 1 + choice] = symbol;
        targets.weights[cell * choices + choice] = weight;
      }
      targets.rest[cell] = rest > 1e-4 ? rest : 0;
      if (!episode.natural[row]) break;
    }
  }
  return targets;
}
