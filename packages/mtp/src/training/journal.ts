/** What training writes down as it goes, so that it can resume: its samples, and the state of the fit. */
import { decodeModelFile, encodeModelFile, type ModelFile } from "@tracta/core";
import { SavedWeights } from "@tracta/neural";
import { readIfPresent, removeFiles, writeFolder } from "#host";
import type { Episode } from "./corpus.js";

const KIND = "head-training";
const VERSION = 1;
const FIT = "fit";
const NUMBERS = ["states", "likely", "weights", "branchInputs"] as const;

interface Entry<Content> {
  /** The settings that the content depends on. Under others it is of no use. */
  readonly key: string;
  /** The time that it took to make. */
  readonly milliseconds: number;
  readonly content: Content;
}

export interface Samples {
  readonly episodes: Episode[];
  readonly milliseconds: number;
  /** Whether sampling ran to the end of its budget. */
  readonly finished: boolean;
}

export interface FitState {
  readonly checkpoint: SavedWeights;
  readonly milliseconds: number;
}

interface SamplesContent {
  readonly episodes: Pick<Episode, "tokens" | "prompt" | "natural">[];
  /** How many tokens the files before this one hold, which tells it from one of an earlier run. */
  readonly after: number;
  readonly finished: boolean;
}

/** Removes what training kept in its `workFolder`, and the folder if nothing else is in it. */
export const discardTraining = (workFolder: string): Promise<void> =>
  removeFiles(workFolder, /^(fit|samples-\d+)$/);

/** Without a folder it keeps nothing. */
export class Journal {
  #files = 0;
  #tokens = 0;

  /** @param key - The settings that the samples depend on. */
  constructor(
    readonly folder: string | undefined,
    readonly key: string,
  ) {}

  async readSamples(): Promise<Samples> {
    const samples = { episodes: [] as Episode[], milliseconds: 0, finished: false };
    for (;;) {
      const found = await this.#read<SamplesContent>(`samples-${this.#files}`, this.key);
      if (!found || found.content.after !== this.#tokens) return samples;
      for (const [at, episode] of found.content.episodes.entries()) {
        const numbers = NUMBERS.map((name) => [name, found.arrays[`${at}.${name}`]]);
        samples.episodes.push({ ...episode, ...Object.fromEntries(numbers) });
        this.#tokens += episode.tokens.length;
      }
      samples.milliseconds += found.milliseconds;
      samples.finished = found.content.finished;
      this.#files++;
    }
  }

  async addSamples({ episodes, milliseconds, finished }: Samples): Promise<void> {
    const arrays = episodes.flatMap((episode, at) =>
      NUMBERS.flatMap((name) => (episode[name] ? [[`${at}.${name}`, episode[name]]] : [])),
    );
    const content: SamplesContent = {
      episodes: episodes.map(({ tokens, prompt, natural }) => ({ tokens, prompt, natural })),
      after: this.#tokens,
      finished,
    };
    const entry = { key: this.key, milliseconds, content };
    await this.#write(`samples-${this.#files++}`, entry, Object.fromEntries(arrays));
    for (const { tokens } of episodes) this.#tokens += tokens.length;
  }

  /** @param settings - Those that the fit depends on, beside the samples. */
  async readFit(settings: string): Promise<FitState | undefined> {
    const found = await this.#read<unknown>(FIT, this.#fitKey(settings));
    if (!found) return undefined;
    const checkpoint = SavedWeights.fromFile({ meta: found.content, arrays: found.arrays });
    return { checkpoint, milliseconds: found.milliseconds };
  }

  async saveFit(settings: string, { checkpoint, milliseconds }: FitState): Promise<void> {
    const { meta, arrays } = checkpoint.toFile();
    await this.#write(FIT, { key: this.#fitKey(settings), milliseconds, content: meta }, arrays);
  }

  #fitKey(settings: string): string {
    return `${this.key} ${this.#tokens} ${settings}`;
  }

  /** A file that is damaged, or was written under other settings, counts as absent: its work is done again. */
  async #read<Content>(
    name: string,
    key: string,
  ): Promise<(Entry<Content> & Pick<ModelFile, "arrays">) | undefined> {
    const bytes = this.folder === undefined ? undefined : await readIfPresent(this.folder, name);
    if (!bytes) return undefined;
    try {
      const { kind, version, meta, arrays } = decodeModelFile(bytes);
      const entry = meta as Entry<Content>;
      return kind === KIND && version === VERSION && entry.key === key
        ? { ...entry, arrays }
        : undefined;
    } catch {
      return undefined;
    }
  }

  async #write(name: string, meta: Entry<unknown>, arrays: ModelFile["arrays"]): Promise<void> {
    if (this.folder === undefined) return;
    const bytes = encodeModelFile({ kind: KIND, version: VERSION, meta, arrays });
    await writeFolder(this.folder, { [name]: bytes });
  }
}
