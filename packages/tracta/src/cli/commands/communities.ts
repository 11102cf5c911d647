import { Table } from "@tracta/data";
import { type Communities, findCommunities, readGraph } from "@tracta/graphical-models/communities";
import { describeCommunities } from "../../wording/communities.js";
import type { Command } from "../command.js";
import { grouped } from "../flags.js";
import { READER_FLAGS, readOptions, standardInput, WRITER_FLAGS, writeChunks } from "../tables.js";
import { titleOf } from "../terminal/text.js";

const { header, delimiter, encoding, sheet } = READER_FLAGS;

function tableOf({ nodes, labels, probabilities, count }: Communities): Table {
  return new Table([
    { name: "node", kind: "text", cells: nodes },
    { name: "community", kind: "integer", values: Float64Array.from(labels) },
    ...Array.from({ length: count }, (_, label) => ({
      name: `p_${label}`,
      kind: "real" as const,
      values: Float64Array.from(labels, (_, node) => probabilities[node * count + label]),
    })),
  ]);
}

export default {
  operands: ["GRAPH"],
  flags: {
    communities: {
      short: "k",
      value: "N",
      help: "how many to find (default: chosen, from 2 to 32)",
    },
    method: {
      value: "NAME",
      help: "pairwise (default), spectral, belief-propagation or mean-field",
    },
    restarts: { value: "N", help: "runs, of which the best is kept (default 1)" },
    iterations: {
      value: "N",
      help: "the most in a run (default: 20, or up to 200 until it settles)",
    },
    html: { value: "FILE", writes: "result", help: "write a page that draws the graph" },
    save: { value: "FILE", writes: "model", help: "save the result" },
    ...WRITER_FLAGS,
    ...grouped("Reading GML or an edge list (detected unless given):", {
      from: { value: "COLUMN", help: "the column of one end of each edge" },
      to: { value: "COLUMN", help: "that of the other end" },
      weight: { value: "COLUMN", help: "that of the weights, or none" },
      header,
      "no-header": READER_FLAGS["no-header"],
      delimiter,
      encoding,
      sheet,
      missing: { value: "TOKEN", repeated: true, help: "a spelling of an absent end" },
    }),
  },
  examples: [
    "tracta communities karate.gml --html karate.html",
    "tracta communities follows.csv --from user --to followed -k 4 -o members.csv",
  ],
  async run([path], session) {
    const { flags, seed, taskOptions } = session;
    const [page, saved] = ["html", "save"].map((name) => flags.text(name));
    const common = { ...taskOptions, onWarning: session.warn.bind(session) };
    const options = {
      communities: flags.number("communities", { min: 2, max: 32 }),
      method: flags.choice("method", ["pairwise", "spectral", "belief-propagation", "mean-field"]),
      restarts: flags.number("restarts", { min: 1 }),
      iterations: flags.number("iterations", { min: 1 }),
    };
    const reading = readOptions(session);
    const graph = await readGraph(path === "-" ? standardInput(session) : path, {
      ...common,
      from: flags.text("from"),
      to: flags.text("to"),
      weight: flags.text("weight"),
      header: reading.header,
      delimiter: reading.delimiter,
      encoding: reading.encoding,
      sheet: reading.sheet,
      missing: reading.missing,
    });
    const found = await findCommunities(graph, { ...common, ...options, seed });
    if (saved) await session.files.save(saved, found);
    if (page) {
      const { communitiesReport } = await import("../../report/communities-page.js");
      await session.files.write(page, communitiesReport(graph, found, { name: titleOf(path) }));
    }
    if (!flags.has("json") || flags.has("format")) {
      session.warn({ code: "reading", message: describeCommunities(found) });
      return writeChunks([tableOf(found)], session);
    }
    const { trace, ...summary } = found.summary;
    const nodes = found.nodes.map((node, at) => ({
      node,
      community: found.labels[at],
      probabilities: found.probabilitiesOf(node),
    }));
    await session.answer({ ...summary, communities: found.count, nodes }, () => []);
  },
} satisfies Command;
