import type { ModelFile, Random } from "@tracta/core";

/** What parsers trip over: brackets, escapes, huge counts and inherited names. */
const TOKENS = [
  ..."\"'\\,;|\t\r\n()[]{}<>=!*+-.#&%\0 ",
  ..."0 -1 0.5 1e308 1e-400 NaN Infinity 65536 2147483648 99999999999 __proto__ constructor null é \ufeff".split(
    " ",
  ),
];
const ODD_VALUES = [null, true, -1, 0, 0.5, 1e5, 2 ** 31, 1e300, "", "__proto__", [], {}, [[]]];

const pick = <Item>(items: ArrayLike<Item>, random: Random): Item =>
  items[random.integer(items.length)];

/** One to four edits: a byte, a token, a number, or a stretch that is cut, moved or repeated. */
export function mutateBytes(original: Uint8Array, random: Random): Uint8Array {
  let text = Buffer.from(original).toString("latin1");
  const token = (): string => Buffer.from(pick(TOKENS, random)).toString("latin1");
  for (let edits = 1 + random.integer(4); edits > 0; edits--) {
    const at = random.integer(text.length + 1);
    const end = at + 1 + random.integer(16);
    const before = text.slice(0, at);
    const from = random.integer(text.length + 1);
    text = pick(
      [
        () => before + String.fromCharCode(random.integer(256)) + text.slice(at + 1),
        () => before + token() + text.slice(at),
        () => before + text.slice(at).replace(/[\d.]+/, token),
        () => before + text.slice(at).replace(/\d+/, String(random.integer(12))),
        () => before + text.slice(end),
        () => before + text.slice(from, from + 40) + text.slice(at),
        () => before + text.slice(at, end).repeat(pick([2, 3, 50, 5000], random)) + text.slice(end),
        () => (random.integer(2) ? before : before + token().repeat(20_000) + text.slice(at)),
      ],
      random,
    )();
  }
  return Buffer.from(text, "latin1");
}

function mutateValue(value: unknown, random: Random): unknown {
  if (typeof value !== "object" || value === null || random.integer(8) === 0)
    return pick(ODD_VALUES, random);
  const keys = Object.keys(value);
  if (keys.length === 0) return pick(ODD_VALUES, random);
  const key = pick(keys, random);
  const changed = mutateValue((value as Record<string, unknown>)[key], random);
  return Array.isArray(value) ? value.with(Number(key), changed) : { ...value, [key]: changed };
}

/** Changes a model's contents, which the checksum of a file written anew does not give away. */
export function mutateModel(file: ModelFile, random: Random): ModelFile {
  const names = Object.keys(file.arrays);
  if (names.length === 0 || random.integer(2))
    return { ...file, meta: mutateValue(file.meta, random) };
  const name = pick(names, random);
  const { length } = file.arrays[name];
  const array = file.arrays[name].slice(0, random.integer(4) ? length : random.integer(length + 1));
  if (array.length > 0)
    array[random.integer(array.length)] = pick([-1, 0, 1, 7, 1e5, 2 ** 31 - 1, NaN], random);
  return { ...file, arrays: { ...file.arrays, [name]: array } };
}
