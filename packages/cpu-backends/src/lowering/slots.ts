import { CircuitFormat } from "@tracta/kernels";

const { tile } = CircuitFormat;

/** Hands out slots, and reuses the one that was freed last, as it is still in the cache. */
export class Slots {
  end: number;
  readonly #free = new Map<number, number[]>();
  readonly #held = new Map<number, { lines: number; header: number; uses: number }>();

  constructor(start: number) {
    this.end = start;
  }

  /**
   * Returns the address of a slot's first unit. The slot is free again after `uses` releases.
   *
   * @param header - The lines that it needs before its units.
   */
  take(units: number, header: number, uses = 1): number {
    const lines = units + header;
    let start = this.#free.get(lines)?.pop();
    if (start === undefined) {
      start = this.end;
      this.end += lines * tile;
    }
    this.#held.set(start + header * tile, { lines, header, uses });
    return start + header * tile;
  }

  hold(slot: number, uses = 1): void {
    const held = this.#held.get(slot);
    if (held) held.uses += uses;
  }

  release(slot: number): void {
    const held = this.#held.get(slot);
    if (!held || --held.uses > 0) return;
    this.#held.delete(slot);
    const free = this.#free.get(held.lines) ?? [];
    free.push(slot - held.header * tile);
    this.#free.set(held.lines, free);
  }
}
