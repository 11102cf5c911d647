import { encodeTable, readTable, TableFormat, toTable } from "@tracta/data";
import { demand, demandSame, resultOrRefusal, type Subject, suite } from "../suite.js";

const ROWS = [
  { label: 'a, "b"', count: 1, size: 0.25 },
  { label: "Zoë\t<i>", count: null, size: -1.5e-7 },
  { label: null, count: 30_000, size: 12.5 },
  { label: 'a, "b"', count: -4, size: null },
];

async function fileOf({
  name,
  implementation,
  registry,
  examples,
}: Subject<TableFormat>): Promise<Uint8Array> {
  if (!implementation.write) {
    const file = examples.files?.[name];
    demand(file, 'It writes no file to read. Give one in the option "files".');
    return typeof file === "string" ? new TextEncoder().encode(file) : file;
  }
  const pieces: BlobPart[] = [];
  for await (const piece of encodeTable([toTable(ROWS)], { format: name, registry }))
    pieces.push(piece.slice());
  return new Uint8Array(await new Blob(pieces).arrayBuffer());
}

export const tableFormats = suite(TableFormat, {
  async "reads back its file"(subject) {
    const { name, implementation, registry } = subject;
    const file = await fileOf(subject);
    demand(file.length > 0, "Its file is empty.");
    if (!implementation.read) return;
    const table = await readTable(file, { format: name, registry });
    if (implementation.write) demandSame("The rows", table.toObjects(), ROWS);
    demand(table.rowCount > 0, "It read no row.");
  },

  async "takes or refuses a cut file"(subject) {
    if (!subject.implementation.read) return;
    const file = await fileOf(subject);
    for (const share of [0, 0.1, 0.5, 0.9])
      await resultOrRefusal("A cut file", () =>
        readTable(file.slice(0, share * file.length), {
          format: subject.name,
          registry: subject.registry,
        }),
      );
  },
});
