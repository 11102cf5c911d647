import { TractaError } from "@tracta/core";
import type { Network } from "@tracta/graphical-models";
import type { Command } from "../command.js";
import { usageError } from "../flags.js";
import { holdsNetwork } from "../model-input.js";
import type { Session } from "../session.js";
import { openTableModel } from "../table-models.js";
import { READER_FLAGS, readChunks } from "../tables.js";
import { titleOf } from "../terminal/text.js";

async function modelPage(
  [path, data]: readonly string[],
  session: Session,
  network?: Network,
): Promise<string> {
  const model = await openTableModel(path, session);
  const chunks = data === undefined ? undefined : readChunks(data, model, session);
  const { modelReport } = await import("../../report/model-page.js");
  return modelReport(model, {
    ...session.taskOptions,
    seed: session.seed,
    name: titleOf(path),
    data: chunks,
    dataName: data && titleOf(data),
    network,
  });
}

/** A diagram, or a network too large for a circuit, gets its picture alone. */
async function networkPage(operands: readonly string[], session: Session): Promise<string> {
  const [path, data] = operands;
  const { loadNetwork } = await import("../networks.js");
  const { networkReport } = await import("../../report/network-page.js");
  const network = await loadNetwork(path, session, "");
  const alone = (): Promise<string> =>
    networkReport(network, { ...session.taskOptions, name: titleOf(path) });
  if (network.isDiagram && data === undefined) return alone();
  return modelPage(operands, session, network).catch((error: unknown) => {
    const isTooLarge = error instanceof TractaError && error.code === "limit-exceeded";
    if (isTooLarge && data === undefined) return alone();
    throw error;
  });
}

export default {
  operands: ["MODEL", "[DATA]"],
  flags: {
    output: {
      short: "o",
      value: "FILE.html",
      required: true,
      writes: "result",
      help: "the page to write",
    },
    ...READER_FLAGS,
  },
  examples: ["tracta report penguins.tracta penguins.csv -o penguins.html"],
  async run(operands, session) {
    const { output, flags } = session;
    if (flags.has("json")) throw usageError("A report is a page, not JSON. Leave out --json.");
    const page = await ((await holdsNetwork(operands[0])) ? networkPage : modelPage)(
      operands,
      session,
    );
    await (output ? session.files.write(output, page) : session.print(page));
  },
} satisfies Command;
