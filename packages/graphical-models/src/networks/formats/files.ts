import {
  checkOptionNames,
  createRegistry,
  createTask,
  invalidData,
  invalidOption,
  quote,
  quoteList,
  type Registry,
  type TaskOptions,
  unsupported,
  writeAtomically,
} from "@tracta/core";
import { readText, type TableSource } from "@tracta/data";
import { graphicalModels } from "../../plugin.js";
import { type AnyStates, Network } from "../model/network.js";
import { multiplyOut } from "../model/noisy.js";
import { NetworkFormat } from "./format.js";

export interface NetworkFormatOptions {
  /** `bif`, `xmlbif`, `net`, `uai`, `erg`, `dot` or a plugin's. By default it is detected. */
  readonly format?: string;
  /** Where formats come from. By default, this package's own. */
  readonly registry?: Registry;
}

export interface ReadNetworkOptions extends NetworkFormatOptions, TaskOptions {
  /** By default UTF-8, or what a byte-order mark declares. */
  readonly encoding?: string;
}

const ALIASES = new Map([
  ["bifxml", "xmlbif"],
  ["xml", "xmlbif"],
  ["hugin", "net"],
  ["ergo", "erg"],
  ["gv", "dot"],
]);
const HEAD_LENGTH = 2 ** 16;

const ownRegistry = (): Registry => createRegistry([graphicalModels()]);

/** The format that a file's extension names, `.gz` aside, if there is one. */
export function networkFormatOf(path: string, registry = ownRegistry()): string | undefined {
  const extension = /\.([^./\\]+?)(?:\.gz)?$/.exec(path.toLowerCase())?.[1] ?? "";
  const name = ALIASES.get(extension) ?? extension;
  return registry.pluginOf(NetworkFormat, name) ? name : undefined;
}

export function describeSource(source: TableSource): { path: string; name: string } {
  const located = typeof source === "string" || source instanceof URL;
  const path = located ? String(source) : ((source as Partial<File> | null)?.name ?? "");
  return { path, name: path ? JSON.stringify(path) : "the input" };
}

/** The contents outrank the extension, as XMLBIF often goes by `.bif`. */
async function detect(
  text: string,
  registry: Registry,
  hint?: string,
): Promise<string | undefined> {
  const head = text.slice(0, HEAD_LENGTH);
  for (const name of [hint ?? [], registry.names(NetworkFormat)].flat()) {
    const { recognises } = await registry.get(NetworkFormat, name);
    if (recognises ? recognises(head) : name === hint) return name;
  }
  return hint;
}

async function parse(
  text: string,
  { path, name }: { path: string; name: string },
  { registry = ownRegistry(), format }: NetworkFormatOptions,
): Promise<Network> {
  const chosen = format ?? (await detect(text, registry, networkFormatOf(path, registry)));
  if (chosen === undefined) {
    throw invalidData(
      `The contents of ${name} are not a network in a known format. Save it as BIF, XMLBIF, Hugin NET, UAI or Ergo.`,
    );
  }
  const reader = await registry.get(NetworkFormat, chosen);
  if (reader.read) return reader.read(text, name);
  throw unsupported(
    `The format ${quote(chosen)} can only be written. Read the file that it was made from.`,
  );
}

/** Reads a network from a path, a URL, bytes, a Blob or a stream. It may be gzipped. */
export async function readNetwork<States = AnyStates>(
  source: TableSource,
  options: ReadNetworkOptions = {},
): Promise<Network<States>> {
  const known = ["format", "registry", "encoding", "signal", "onProgress"];
  checkOptionNames("readNetwork", options, known);
  const task = createTask(options);
  const origin = describeSource(source);
  task.report("Reading the network");
  const text = await readText(source, origin.name, { encoding: options.encoding });
  await task.pause();
  return (await parse(text, origin, options)) as Network<States>;
}

/** Reads a network from its text. */
export async function parseNetwork<States = AnyStates>(
  text: string,
  options: NetworkFormatOptions = {},
): Promise<Network<States>> {
  checkOptionNames("parseNetwork", options, ["format", "registry"]);
  if (typeof text !== "string") {
    throw invalidOption("parseNetwork takes text. For bytes, use readNetwork.");
  }
  const origin = { path: "", name: "the text" };
  return (await parse(text.replace(/^\ufeff/, ""), origin, options)) as Network<States>;
}

function withWholeTables(network: Network<unknown>): Network<unknown> {
  if (network.noisy.length === 0) return network;
  const { noisy, factors, ...rest } = network.definition;
  const whole = noisy.map((node) => multiplyOut(node, network.variables));
  return new Network({ ...rest, factors: [...factors, ...whole] });
}

/** The text of a network: by default BIF, for a Markov network UAI, and for a diagram Hugin NET. */
export async function formatNetwork<States>(
  network: Network<States>,
  options: NetworkFormatOptions = {},
): Promise<string> {
  checkOptionNames("formatNetwork", options, ["format", "registry"]);
  const usual = network.type === "markov" ? "uai" : network.isDiagram ? "net" : "bif";
  const { registry = ownRegistry(), format = usual } = options;
  const writer = await registry.get(NetworkFormat, format);
  if (network.isDiagram && !writer.writesDiagrams) {
    throw unsupported(
      `The format ${quote(format)} has no decisions or utilities. Write "net" or "xmlbif".`,
    );
  }
  const untyped = network as Network<unknown>;
  if (writer.write)
    return writer.write(writer.writesGraphOnly ? untyped : withWholeTables(untyped));
  throw unsupported(`The format ${quote(format)} can only be read. Write another, such as "uai".`);
}

/** Writes a network, in Node, in the format of the path's extension. `.gz` packs it. */
export async function writeNetwork<States>(
  network: Network<States>,
  path: string,
  options: NetworkFormatOptions = {},
): Promise<void> {
  checkOptionNames("writeNetwork", options, ["format", "registry"]);
  const { registry = ownRegistry(), format = networkFormatOf(path, registry) } = options;
  if (format === undefined) {
    throw invalidOption(
      `The extension of ${JSON.stringify(path)} names no network format. Use one of ${quoteList(registry.names(NetworkFormat))}.`,
    );
  }
  const text = await formatNetwork(network, { format, registry });
  if (!/\.gz$/i.test(path)) return writeAtomically(path, text);
  const packed = new Blob([text]).stream().pipeThrough(new CompressionStream("gzip"));
  return writeAtomically(path, new Uint8Array(await new Response(packed).arrayBuffer()));
}
