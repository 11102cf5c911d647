/** Keeps what was used last, up to a size. The newest entry stays whatever its size. */
export class Cache {
  readonly #entries = new Map<string, { value: Promise<unknown>; bytes: number }>();
  #bytes = 0;

  constructor(readonly mostBytes: number) {}

  get bytes(): number {
    return this.#bytes;
  }

  /** Loads a value once, however many ask for it at the same time. */
  async get<Value>(
    key: string,
    load: () => Promise<[value: Value, bytes: number]>,
  ): Promise<Value> {
    const entry = this.#entries.get(key) ?? {
      bytes: 0,
      value: load().then(([value, bytes]) => {
        if (this.#entries.get(key) === entry)
          [entry.bytes, this.#bytes] = [bytes, this.#bytes + bytes];
        for (const oldest of this.#entries.keys()) {
          if (this.#bytes <= this.mostBytes) break;
          if (oldest !== key) this.#drop(oldest);
        }
        return value;
      }),
    };
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    try {
      return (await entry.value) as Value;
    } catch (error) {
      if (this.#entries.get(key) === entry) this.#drop(key);
      throw error;
    }
  }

  clear(): void {
    for (const key of this.#entries.keys()) this.#drop(key);
  }

  #drop(key: string): void {
    const entry = this.#entries.get(key);
    this.#entries.delete(key);
    this.#bytes -= entry?.bytes ?? 0;
    entry?.value
      .then((value) => (value as { dispose?(): void }).dispose?.())
      .catch(() => undefined);
  }
}
