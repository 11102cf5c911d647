import { createRandom } from "@tracta/core";
import type { Command } from "../command.js";
import { rewritableTable } from "../files/in-place.js";
import { mapChunks, READER_FLAGS, readChunks, WRITER_FLAGS, writeChunks } from "../tables.js";

export default {
  operands: ["MODEL", "DATA"],
  flags: {
    method: { value: "mean|mode|sample", help: "default: a number's mean, a category's mode" },
    ...WRITER_FLAGS,
    ...READER_FLAGS,
  },
  examples: ["tracta impute penguins.tracta penguins.csv -o filled.csv"],
  rewrites: ([, data], flags) => rewritableTable(data, flags),
  async run([path, data], session) {
    const method = session.flags.choice("method", ["mean", "mode", "sample"]);
    const options = { method, seed: createRandom(session.seed), signal: session.signal };
    const model = await session.loadModel(path);
    await writeChunks(
      mapChunks(readChunks(data, model, session), (chunk) => model.impute(chunk, options)),
      session,
    );
  },
} satisfies Command;
