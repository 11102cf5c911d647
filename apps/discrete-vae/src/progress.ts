import type { Progress } from "@tracta/core";

const ERASE_LINE = "\r\x1b[K";

/** Shows progress on stderr: in one line that changes on a terminal, and otherwise every five seconds. */
export class ProgressLine {
  #shown = -Infinity;
  #label = "";

  /** A listener for one piece of work, whose first report is always shown. */
  follow(label: string): (progress: Progress) => void {
    return ({ fraction = 0 }) => {
      const { isTTY } = process.stderr;
      const now = performance.now();
      if (label === this.#label && now - this.#shown < (isTTY ? 100 : 5000)) return;
      this.#shown = now;
      this.#label = label;
      const text = `${label}: ${Math.floor(100 * fraction)}%`;
      process.stderr.write(isTTY ? ERASE_LINE + text : `${text}\n`);
    };
  }

  /** Prints a line that stays. */
  say(text: string): void {
    process.stderr.write(`${process.stderr.isTTY ? ERASE_LINE : ""}${text}\n`);
  }
}
