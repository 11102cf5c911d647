/** Graphs from a folder in the TU format. */
import {
  createTask,
  invalidData,
  quote,
  readBytes,
  readOptions,
  type Task,
  type TaskOptions,
  TractaError,
} from "@tracta/core";
import { readText } from "@tracta/data";
import { range } from "@tracta/numerics";
import { isCount } from "../../files.js";
import type { Attribute, GraphArrays, GraphSet } from "./graphs.js";
import { type GraphOptions, linkGraphs } from "./linking.js";
import { checkLabels, NAME, RULES, startsOf } from "./reading.js";

const PARTS = [
  "A",
  "graph_indicator",
  "node_labels",
  "node_attributes",
  "graph_labels",
  "graph_attributes",
  "edge_labels",
  "edge_attributes",
];

interface Numbers {
  readonly file: string;
  readonly width: number;
  readonly rows: number;
  readonly cells: readonly number[];
}

async function readNumbers(
  stem: string,
  located: boolean,
  task: Task,
): Promise<Numbers | undefined> {
  for (const file of [`${stem}.txt`, `${stem}.txt.gz`]) {
    const bytes = await readBytes(located ? new URL(file) : file).catch((error) => {
      const { cause } = error as { cause?: { code?: string } };
      if (cause?.code === "ENOENT" || /\b404\b/.test(error.message)) return undefined;
      throw error;
    });
    if (!bytes) continue;
    const text = bytes.length > 0 ? (await readText(bytes, file)).trimEnd() : "";
    const lines = text ? text.split(/\r\n?|\n/) : [];
    const width = lines[0]?.split(",").length ?? 0;
    const cells: number[] = [];
    for (const [at, line] of lines.entries()) {
      if (at % 4096 === 0) {
        await task.pause();
        task.report("Reading", at / lines.length);
      }
      const fields = line.split(",");
      for (const field of fields) {
        const missing = /^\s*(nan)?\s*$/i.test(field);
        if (fields.length !== width || !(missing || Math.abs(Number(field)) < 1e100))
          throw invalidData(
            `Line ${at + 1} of ${file} must hold only numbers, as many in every line and with commas between them, but is ${quote(line)}.`,
          );
        cells.push(missing ? NaN : Number(field));
      }
    }
    return { file, width, rows: lines.length, cells };
  }
  return undefined;
}

const columnsOf = (part?: Numbers): number[][] =>
  range(part?.width ?? 0).map(
    (at) => part?.cells.filter((_, cell) => cell % part.width === at) ?? [],
  );

/** @param what - The things that the files describe, of which there are `rows`. */
function attributesOf(
  kinds: Numbers | undefined,
  measures: Numbers | undefined,
  rows: number,
  what: string,
): Pick<GraphArrays, "attributes" | "cells"> {
  for (const part of [kinds, measures])
    if (part && part.rows !== rows)
      throw invalidData(
        `${part.file} has ${part.rows} lines, but must have one for each of the ${rows} ${what}.`,
      );
  const columns: (Attribute & { values: number[] })[] = [
    ...columnsOf(kinds).map((values, at) => {
      const known = [...new Set(values)]
        .filter((value) => !Number.isNaN(value))
        .sort((a, b) => a - b);
      const codes = new Map(known.map((value, code) => [value, code]));
      return {
        name: at === 0 ? "label" : `label${at + 1}`,
        labels: known.map(String),
        values: values.map((value) => codes.get(value) ?? NaN),
      };
    }),
    ...columnsOf(measures).map((values, at) => ({ name: `x${at + 1}`, values })),
  ];
  const cells = new Float64Array(rows * columns.length).map(
    (_, at) => columns[at % columns.length].values[Math.floor(at / columns.length)],
  );
  return { attributes: columns.map(({ values: _, ...attribute }) => attribute), cells };
}

/**
 * Reads a folder in the TU format, whose files may be gzipped. For vertices and edges alike, labels
 * become the category `label`, and attributes the numbers `x1`, `x2` and so on.
 */
export async function readTuGraphs(
  folder: string | URL,
  options: GraphOptions & TaskOptions & { readonly name?: string } = {},
): Promise<GraphSet> {
  const path = String(folder).replace(/[\\/]+$/, "");
  const { name = path.replace(/^.*[\\/]/s, "") } = readOptions("readTuGraphs", options, {
    ...RULES,
    name: NAME,
  });
  const task = createTask(options);
  const parts: (Numbers | undefined)[] = [];
  for (const [at, part] of PARTS.entries()) {
    const share = task.part(at / PARTS.length, (at + 1) / PARTS.length);
    parts.push(await readNumbers(`${path}/${name}_${part}`, folder instanceof URL, share));
  }
  const [edges, owners, kinds, measures, classes, targets, edgeKinds, edgeMeasures] = parts;
  if (!edges || !owners) {
    throw new TractaError(
      "file-error",
      `The folder ${quote(path)} has no ${name}_${edges ? "graph_indicator" : "A"}.txt. Check the path, or give the files' prefix as the option "name".`,
    );
  }
  const wanted = classes ?? targets;
  const count = wanted?.rows ?? Math.min(owners.rows, owners.cells.at(-1) ?? 0);
  const sizes = new Array<number>(isCount(count) ? count : 0).fill(0);
  for (const [at, owner] of owners.cells.entries()) {
    if (owners.width !== 1 || !isCount(owner, owners.cells[at - 1] ?? 1, sizes.length))
      throw invalidData(
        `Line ${at + 1} of ${owners.file} must name one of the ${sizes.length} graphs, in rising order from 1, but has ${owner}.`,
      );
    sizes[owner - 1]++;
  }
  for (let row = 0; row < edges.rows; row++) {
    const ends = edges.cells.slice(row * edges.width, (row + 1) * edges.width);
    const unknown = ends.find((end) => !isCount(end, 1, owners.rows));
    if (unknown !== undefined)
      throw invalidData(
        `Line ${row + 1} of ${edges.file} names the unknown vertex ${unknown}. They run from 1 to ${owners.rows}.`,
      );
    if (ends.length !== 2 || owners.cells[ends[0] - 1] !== owners.cells[ends[1] - 1])
      throw invalidData(`Line ${row + 1} of ${edges.file} must join two vertices of one graph.`);
  }
  const labels =
    wanted &&
    checkLabels(
      columnsOf(wanted)[0]?.map((value) =>
        classes && Number.isFinite(value) ? String(value) : value,
      ) ?? [],
    );
  return linkGraphs(
    { ...attributesOf(kinds, measures, owners.rows, "vertices"), starts: startsOf(sizes), labels },
    {
      ...attributesOf(edgeKinds, edgeMeasures, edges.rows, "edges"),
      pairs: edges.cells.map((end) => end - 1),
    },
    options,
  );
}
