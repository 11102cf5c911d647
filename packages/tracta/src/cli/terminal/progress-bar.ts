import type { Progress } from "@tracta/core";
import { count, shorten } from "../../wording/text.js";
import { writeError } from "./streams.js";
import { bar } from "./text.js";

const WIDTH = 24;

/** One line of standard error, redrawn in place, and only on a terminal. */
export class ProgressBar {
  readonly #enabled: boolean;
  #shown = false;
  /** Work that is soon over shows nothing. */
  #due = performance.now() + 300;

  constructor(enabled: boolean) {
    this.#enabled = enabled;
  }

  get shown(): boolean {
    return this.#shown;
  }

  show({ stage, fraction, metrics }: Progress): void {
    if (!this.#enabled || performance.now() < this.#due || !process.stderr.isTTY) return;
    this.#due = performance.now() + 100;
    const parts = [
      fraction === undefined
        ? ""
        : `${bar(fraction, WIDTH).padEnd(WIDTH, "·")} ${String(Math.floor(100 * fraction)).padStart(3)}%`,
      stage.charAt(0).toUpperCase() + stage.slice(1),
      metrics?.rows === undefined ? "" : count(metrics.rows, "row"),
    ];
    const line = shorten(parts.filter(Boolean).join("  "), (process.stderr.columns || 80) - 1);
    writeError(`\r${line}\x1b[K`);
    this.#shown = true;
  }

  clear(): void {
    if (this.#shown) writeError("\r\x1b[K");
    this.#shown = false;
  }
}
