import { keyOf } from "../protocol.js";

/** The last few results. Only finished work is kept, so that no call waits on one that is cancelled. */
export class Cache<Value> {
  readonly #held = new Map<string, Value>();

  constructor(
    readonly size: number,
    readonly release?: (value: Value) => void,
  ) {}

  find(order: unknown): Value | undefined {
    return this.#held.get(keyOf(order));
  }

  keep(order: unknown, value: Value): Value {
    const key = keyOf(order);
    this.#held.delete(key);
    this.#held.set(key, value);
    for (const [oldest, dropped] of this.#held) {
      if (this.#held.size <= this.size) break;
      this.#held.delete(oldest);
      this.release?.(dropped);
    }
    return value;
  }

  async get(order: unknown, make: () => Promise<Value>): Promise<Value> {
    const value = this.find(order) ?? (await make());
    const first = this.find(order) ?? value;
    if (first !== value) this.release?.(value);
    return this.keep(order, first);
  }
}
