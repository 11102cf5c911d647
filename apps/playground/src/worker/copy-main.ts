/** The worker that makes synthetic copies. Its lists of names are large, so it is loaded on demand. */
import {
  type Audit,
  audit,
  type ColumnSummary,
  fitSynthesizer,
  type Synthesizer,
} from "@tracta/synth";
import { readTable, Table } from "tracta";
import { counted } from "../format.js";
import type { CallOptions, CopyCalls, Copying } from "../protocol.js";
import { Cache } from "./cache.js";
import { downloadOf } from "./downloads.js";
import { firstRows } from "./listings.js";
import { serve } from "./serve.js";

interface Learned {
  readonly real: Table;
  readonly synthesizer: Synthesizer;
}

const learned = new Cache<Learned>(1, ({ synthesizer }) => void synthesizer.dispose());
const copies = new Cache<Table>(1);

const learn = ({ table, ignore }: Copying, task: CallOptions): Promise<Learned> =>
  learned.get([table, ignore], async () => {
    const whole = await readTable(table.file, { ...table.reading, ...task });
    const columns = whole.columns.filter(({ name }) => !ignore.includes(name));
    const real = new Table(columns, { dialect: whole.dialect });
    return { real, synthesizer: await fitSynthesizer(real, { effort: "quick", ...task }) };
  });

const copyOf = (order: Copying, task: CallOptions): Promise<Table> =>
  copies.get([order.table, order.ignore, order.count, order.seed], async () => {
    const { real, synthesizer } = await learn(order, task);
    const scale = order.count / real.rowCount;
    const [copy] = Object.values(await synthesizer.copy({ scale, seed: order.seed, ...task }));
    return new Table(copy.columns, { dialect: real.dialect });
  });

function describe({ treatment, replacement }: ColumnSummary): string {
  if (treatment === "replaced") return `Made up (${replacement})`;
  return {
    modelled: "Drawn from the model",
    kept: "Real values",
    "new key": "New keys",
    inherited: "That of its group",
  }[treatment];
}

serve<keyof CopyCalls>({
  async copy(order, task) {
    const { real, synthesizer } = await learn(order, task);
    const copy = await copyOf(order, task);
    const found = (await audit(real, copy, task)) as Audit;
    return {
      listing: {
        summary: `The download holds ${counted(copy.rowCount, "synthetic row")}.`,
        ...firstRows(copy),
        total: copy.rowCount,
      },
      treatments: synthesizer.tables[0].columns.map((column) => ({
        name: column.name,
        text: describe(column),
        distance: found.columns.find(({ name }) => name === column.name)?.distance,
      })),
      audit: found,
      failures: found.failures,
    };
  },
  saveCopy: async (order, task) => downloadOf(await copyOf(order, task), order.format, task),
});
