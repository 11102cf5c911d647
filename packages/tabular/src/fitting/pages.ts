import { option, TractaError } from "@tracta/core";
import type { Cells } from "../columns/cells.js";
import type { ScratchFile } from "./scratch/node.js";

/** Some rows, by column. */
export type Page = readonly Cells[];

type ArrayType = new (buffer: ArrayBuffer, start: number, length: number) => Cells;

interface Spilled {
  readonly position: number;
  readonly rows: number;
  readonly types: readonly ArrayType[];
  /** Where each column starts, and where the last ends. */
  readonly offsets: readonly number[];
}

export const MEBIBYTE = 2 ** 20;

export const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** Holds pages in memory up to a budget, and the rest in a temporary file. */
export class Pages {
  readonly #pages: (Page | Spilled)[] = [];
  readonly #budget: number;
  #held = 0;
  #file: ScratchFile | undefined;

  constructor(budgetBytes: number) {
    this.#budget = budgetBytes;
  }

  get count(): number {
    return this.#pages.length;
  }

  async add(page: Page): Promise<void> {
    const offsets = [0];
    for (const [at, { byteLength }] of page.entries()) {
      offsets.push(offsets[at] + 8 * Math.ceil(byteLength / 8));
    }
    this.#held += offsets[page.length];
    if (this.#held <= this.#budget) return void this.#pages.push(page);

    this.#file ??= await (await import("#scratch")).openScratchFile();
    if (!this.#file) {
      throw new TractaError(
        "limit-exceeded",
        `The rows need more than ${Math.round(this.#budget / MEBIBYTE)} MiB, and a browser has no file to keep them in. Use fewer rows, or raise ${option("memory")}.`,
      );
    }
    const bytes = new Uint8Array(offsets[page.length]);
    for (const [at, cells] of page.entries()) bytes.set(bytesOf(cells), offsets[at]);
    const types = page.map((cells) => cells.constructor as ArrayType);
    const position = await this.#file.append(bytes);
    this.#pages.push({ position, rows: page[0].length, types, offsets });
  }

  async load(index: number): Promise<Page> {
    const page = this.#pages[index];
    if (!("position" in page)) return page;
    const { position, rows, types, offsets } = page;
    const bytes = new Uint8Array(offsets[types.length]);
    await this.#file?.readInto(bytes, position);
    return types.map((Type, at) => new Type(bytes.buffer, offsets[at], rows));
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }
}
