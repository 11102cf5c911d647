import {
  BaseModel,
  invalidModel,
  invalidOption,
  loadKind,
  type Model,
  type ModelContents,
  type ModelFile,
  type ModelKind,
  type ModelSource,
  type Outline,
  quote,
  readSettings,
} from "@tracta/core";
import { sizeOf } from "@tracta/numerics";
import type { LanguageModel } from "../models/contract.js";
import { DESIGN_RULES, type HeadDesign, type HeadLayout, layoutOf } from "./design.js";

/** What to expect of a head in one way of decoding, as measured on held-out prompts. */
export interface Acceptance {
  /** For each draft in turn, the chance that it is accepted if those before it were. */
  readonly rates: readonly number[];
  /** With the whole window. */
  readonly tokensPerPass: number;
}

export interface HeadSummary {
  /** How many of the model's own tokens it learned from, and in how many steps. */
  readonly tokens: number;
  readonly steps: number;
  /** The step whose weights were kept, and their loss on held-out samples. */
  readonly bestStep: number;
  readonly loss: number;
  readonly greedy: Acceptance;
  /** At the temperature of training, or at 1 if that was 0. */
  readonly sampling: Acceptance;
  /** The time of a cycle with a window of 1, 2, ... over that of a plain pass, on `backend`. */
  readonly costs: readonly number[];
  readonly backend: string;
}

export interface HeadContents {
  readonly design: HeadDesign;
  readonly model: Pick<LanguageModel, "name" | "fingerprint" | "stateSize" | "vocabularySize">;
  /** The temperature of the distributions that it imitates. */
  readonly temperature: number;
  readonly summary?: HeadSummary;
  /** The tokens that it can draft. */
  readonly tokens: Int32Array;
  readonly arrays: Readonly<Record<string, Float32Array>>;
}

/** A trained draft head, for one language model. */
export interface DraftHead extends Model {
  readonly kind: "draft-head";
  readonly design: HeadDesign;
  /** The model that it was trained for. */
  readonly model: { readonly name: string; readonly fingerprint: string };
  /** Absent in a checkpoint. */
  readonly summary?: HeadSummary;
}

export class Head extends BaseModel implements DraftHead {
  readonly kind = "draft-head";
  readonly design: HeadDesign;
  readonly model: HeadContents["model"];
  readonly summary?: HeadSummary;

  constructor(readonly contents: HeadContents) {
    super();
    this.design = contents.design;
    this.model = contents.model;
    this.summary = contents.summary;
  }

  protected outline(): Outline {
    const details = { model: this.model.name, ...this.design, ...this.summary };
    return { title: "A draft head for a language model", details };
  }

  protected toFile(): ModelContents {
    const { tokens, arrays, ...meta } = this.contents;
    return { version: 1, meta, arrays: { tokens, ...arrays } };
  }
}

/** The contents of a head, if it fits the model. */
export function contentsFor(head: DraftHead, model: LanguageModel): HeadContents {
  if (!(head instanceof Head)) {
    throw invalidOption("A head must come from loadHead or trainHead.");
  }
  const own = head.model;
  const sizesFit = own.stateSize === model.stateSize && own.vocabularySize === model.vocabularySize;
  if (own.fingerprint === model.fingerprint && sizesFit) return head.contents;
  const other = own.name === model.name ? "whose weights have changed" : `not ${quote(model.name)}`;
  throw invalidModel(
    `This head was trained for another model: ${quote(own.name)}, ${other}. Use that model, or train a head for this one.`,
  );
}

/** @throws Error if the arrays do not have the sizes that the design implies. */
export function checkedLayout({ design, model, arrays }: HeadContents, inner: number): HeadLayout {
  const layout = layoutOf(design, model.stateSize, inner);
  for (const [name, shape] of Object.entries(layout.shapes)) {
    if (arrays[name] instanceof Float32Array && arrays[name].length === sizeOf(shape)) continue;
    throw invalidModel(`This head's ${name} is damaged. Train it again.`);
  }
  return layout;
}

function open({ meta, arrays: { tokens, ...arrays } }: ModelFile): Head {
  const contents = { ...(meta as object), tokens, arrays } as HeadContents;
  const { design, model, summary, temperature } = contents;
  const { tree: _, ...settings } = design;
  let read: object;
  try {
    read = readSettings("a head", DESIGN_RULES, settings);
  } catch (cause) {
    throw new Error("its design is damaged", { cause });
  }
  const inner = (arrays["adapter.0.2.up"]?.length ?? 0) / design.adapterRank;
  const { route, positions } = checkedLayout(contents, inner);
  const within = (values: readonly number[], length: number, most: number): boolean =>
    values.length === length && values.every((value) => value >= 0 && value <= most);
  const sound =
    Object.keys(DESIGN_RULES).every(
      (key) => Reflect.get(read, key) === (Reflect.get(design, key) ?? NaN),
    ) &&
    route.moves.length === positions &&
    typeof model.name === "string" &&
    temperature >= 0 &&
    tokens instanceof Int32Array &&
    within([...new Set(tokens)], design.shortlist, model.vocabularySize - 1) &&
    tokens.length === design.shortlist &&
    Object.values(contents.arrays).every((values) => values.every(Number.isFinite)) &&
    (!summary ||
      (within(summary.costs, design.window, Infinity) &&
        [summary.greedy, summary.sampling].every(({ rates }) =>
          within(rates, design.window - 1, 1),
        )));
  if (!sound) throw new Error("its parts do not agree");
  return new Head(contents);
}

export const draftHeadKind: ModelKind<DraftHead> = { version: 1, open };

/** Opens a saved head, from its bytes, a path or, in a browser, a URL. */
export const loadHead = (source: ModelSource): Promise<DraftHead> =>
  loadKind(source, "draft-head", draftHeadKind);
