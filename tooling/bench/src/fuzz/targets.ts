/** The parsers that Tracta wrote itself, each with sound inputs to start from. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeModelFile, encodeModelFile, type Random } from "@tracta/core";
import { encodeTable, readTable, toTable } from "@tracta/data";
import { repositoryRoot } from "@tracta/testing";
import { mutateBytes, mutateModel } from "./mutate.js";

export interface Target {
  readonly inputs: readonly (string | Uint8Array)[];
  /** By default the bytes are edited. */
  mutate?(input: Uint8Array, random: Random): Uint8Array;
  /** @param sample - Which of the inputs it was made from. */
  parse(input: Uint8Array, sample: number): Promise<unknown>;
}

const textOf = (bytes: Uint8Array): string => new TextDecoder().decode(bytes);
const fixtures = (name: string): string => join(repositoryRoot, "packages", name, "test/fixtures");

async function readAndWrite(bytes: Uint8Array): Promise<void> {
  const { schema } = await readTable(bytes);
  const table = await readTable(bytes, { schema });
  table.toObjects();
  for await (const _ of encodeTable(table));
}

const smallTable = (): ReturnType<typeof toTable<object>> =>
  toTable<object>(
    Array.from({ length: 12 }, (_, row) => ({
      age: 10 + 3 * row,
      "top speed": Math.sin(row),
      town: `t${row % 3}`,
    })),
  );

export const TARGETS: Readonly<Record<string, () => Promise<Target>>> = {
  csv: async () => ({
    inputs: [
      'Title\nname,price,day,ok\n,$,,\n"Lee, ""A""",$1.50,31/01/2026 10:00,yes\nZoë,"$(1,200)",NA,no\n\'=x,,1/2/26,no\nTotal,3,,\n\nSource: us\n',
      "when;long;mass;mail\n3. März 24;25:30;1,5 kg;a@b.example\n2018-Q1;1 days 02:00:00;-999;\n",
      'a  b  c\n1  "x y"  2,5\n3  z  4,5\n',
      "0,1,1,0\n1,1,0,0\n".repeat(20),
    ],
    parse: readAndWrite,
  }),
  json: async () => ({
    inputs: [
      '[{"a":1.5,"b":"x\\"y","c":[1,{"d":null}]},{"a":NaN,"b":"2026-01-01","e":12345678901234567891}]',
      '{"a":1,"b":true}\n{"a":2,"b":false}\n',
      '{"a":{"p":2,"q":3},"b":{"p":"x","q":"y"}}',
      '{"columns":["a","b"],"data":[[2,"x"],[3,"y"]]}',
    ],
    parse: readAndWrite,
  }),
  async xlsx() {
    const { unzipSync, zipSync } = await import("fflate");
    return {
      inputs: ["report.xlsx", "visits.xlsx"].map((name) =>
        readFileSync(join(fixtures("data"), name)),
      ),
      mutate(input, random) {
        const parts = unzipSync(input);
        const names = Object.keys(parts).filter((name) =>
          /worksheets|workbook|styles|strings/i.test(name),
        );
        const name = names[random.integer(names.length)];
        return zipSync({ ...parts, [name]: mutateBytes(parts[name], random) }, { level: 0 });
      },
      parse: readAndWrite,
    };
  },
  async rules() {
    const { fit } = await import("tracta");
    const table = smallTable();
    return {
      inputs: [
        'if age<18 and not town=t0|t1 then "top speed">=-1 or (town!=t2)',
        "not both age>90 and town=t1\n# a comment\nat most one of age<5, town=t0, town=t1\nnever age=11",
      ],
      async parse(input) {
        const model = await fit(table, {
          rules: textOf(input),
          effort: "quick",
          threads: 1,
          dropViolations: true,
          onWarning() {},
        });
        await model.dispose();
      },
    };
  },
  async kernels() {
    const { fitGaussianProcess } = await import("@tracta/gaussian-processes");
    const table = smallTable();
    return {
      inputs: [
        'LIN(age, offset=2) * (SE("age", length=3.5) + PER(age, period=7, variance=1e-2))',
        "SE + PER * LIN",
      ],
      parse: (input) =>
        fitGaussianProcess(table, {
          target: "top speed",
          inputs: ["age"],
          kernel: textOf(input),
          onWarning() {},
        }),
    };
  },
  async networks() {
    const { formatNetwork, parseNetwork, readNetwork } = await import("@tracta/graphical-models");
    const network = await parseNetwork(`network n {}
variable a { type discrete [2] {h, t}; }
variable b { type discrete [3] {x, y, z}; }
probability (a) { table 0.5, 0.5; }
probability (b | a) { (h) 0.1, 0.2, 0.7; (t) 0.3, 0.3, 0.4; }`);
    const formats = ["bif", "xmlbif", "net", "uai"];
    const written = await Promise.all(formats.map((format) => formatNetwork(network, { format })));
    const ergo = "2\n2 2\n0\n1 0\n/* Tables */\n2\n0.5 0.5\n4\n0.1 0.9 0.6 0.4\na b\nh t\nx y\n";
    return {
      inputs: [...written, ergo],
      parse: (input, sample) => readNetwork(input, { format: formats[sample] ?? "erg" }),
    };
  },
  async circuits() {
    const formats = await import("@tracta/structure-learning/formats");
    const { compileCnf } = await import("@tracta/structure-learning/logic");
    const { psddFromSdd, psddToCircuit } = await import("@tracta/structure-learning/psdd");
    const cnf = "c three clauses\np cnf 4 3\n1 -2 0\n2 3 -4 0\n-1 4 0\n";
    const vtree = [
      [0, 1],
      [2, 3],
    ] as const;
    const sdd = await compileCnf(await formats.readCnf(Buffer.from(cnf)), { vtree });
    const psdd = psddFromSdd(sdd);
    const readers = [
      formats.readCnf,
      formats.readVtree,
      (input: Uint8Array) => formats.readSdd(input, { vtree }),
      formats.readPsdd,
      formats.readJpc,
    ];
    return {
      inputs: [
        cnf,
        formats.formatVtree(vtree),
        formats.formatSdd(sdd),
        formats.formatPsdd(psdd),
        formats.formatJpc(psddToCircuit(psdd)),
      ],
      parse: (input, sample) => readers[sample](input),
    };
  },
  async models() {
    const { defaultRegistry, loadModel } = await import("tracta");
    const registry = defaultRegistry();
    const folders = [
      "tabular",
      "tracta",
      "graphical-models",
      "gaussian-processes",
      "high-dimensional",
    ].map(fixtures);
    return {
      inputs: folders.flatMap((folder) =>
        readdirSync(folder)
          .filter((name) => name.endsWith(".tracta"))
          .sort()
          .map((name) => readFileSync(join(folder, name))),
      ),
      mutate: (input, random) =>
        random.integer(4) === 0
          ? mutateBytes(input, random)
          : encodeModelFile(mutateModel(decodeModelFile(input), random)),
      async parse(input) {
        const model = await loadModel(input, { registry });
        await (model as { dispose?(): unknown }).dispose?.();
      },
    };
  },
};
