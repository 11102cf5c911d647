/** Three hidden trees that every library can run: each cell is a look-up in a table. */
import { type Circuit, chooseBins, type Evidence, selectRows } from "@tracta/circuits";
import { createRandom } from "@tracta/core";
import { readMnist } from "@tracta/discrete-vae/images";
import { dataFile } from "@tracta/testing";
import { readTable } from "tracta";
import { binaryEvidence } from "./binary-sets.js";
import { hiddenTree } from "./learning.js";

export interface Subject {
  readonly rows: Evidence;
  readonly validation: Evidence;
  /** As the learner starts it, and after a few epochs. */
  readonly start: Circuit;
  readonly trained: Circuit;
}

async function subjectOf(
  columns: readonly (Int8Array | Int16Array | Int32Array)[],
  states: number,
  count: number,
  heldOut: number,
): Promise<Subject> {
  const all = { rows: columns[0].length, columns };
  const order = createRandom(1)
    .permutation(all.rows)
    .filter((row) => columns.every((column) => column[row] >= 0));
  const rows = selectRows(all, order.subarray(0, count));
  const variables = columns.map((column) => {
    const cells = Array.from(column).reduce((most, code) => Math.max(most, code + 1), 2);
    // Libraries run leaves of one size together, so all pixels get every grey level.
    return { kind: "category" as const, states: columns.length === 784 ? 256 : cells };
  });
  const validation = selectRows(all, order.subarray(count, count + heldOut));
  return { rows, validation, ...(await hiddenTree({ variables, rows }, states, 4)) };
}

export const SUBJECTS = {
  /** The 100 columns of `baudio`, with 32 states. */
  async binary(): Promise<Subject> {
    const { variables, ...rows } = await binaryEvidence("baudio", "train");
    const validation = await binaryEvidence("baudio", "valid");
    return { rows, validation, ...(await hiddenTree({ variables, rows }, 32, 4)) };
  },

  /** The labels and binned numbers of `adult`, with 64 states. */
  async mixed(): Promise<Subject> {
    const table = await readTable(dataFile("tables/adult/adult.data.gz"));
    const columns = table.columns.flatMap((column) => {
      if (column.kind === "category") return [column.codes];
      if (column.kind === "text") return [];
      const { edges } = chooseBins(column.values, "integer", { bins: 64 });
      return [
        Int16Array.from(column.values, (value) => edges.findLastIndex((edge) => edge <= value) + 1),
      ];
    });
    return subjectOf(columns, 64, 24_000, 4000);
  },

  /** 784 pixels of 256 grey levels, with 32 states. */
  async mnist(): Promise<Subject> {
    const { count, pixels } = await readMnist(dataFile("mnist"), "t10k");
    const columns = Array.from({ length: 784 }, (_, at) =>
      new Int16Array(count).map((_, row) => pixels[row * 784 + at]),
    );
    return subjectOf(columns, 32, 4096, 1000);
  },
};
