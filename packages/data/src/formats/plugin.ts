import { createRegistry, type Plugin, type Registry } from "@tracta/core";
import { TableFormat } from "./table-format.js";

const LOADERS: Readonly<Record<string, () => Promise<TableFormat>>> = {
  csv: async () => (await import("../delimited/write.js")).delimitedFormat(","),
  tsv: async () => (await import("../delimited/write.js")).delimitedFormat("\t"),
  json: async () => (await import("./json.js")).json,
  jsonl: async () => (await import("./json.js")).jsonLines,
  xlsx: async () => (await import("./xlsx/xlsx.js")).xlsx,
  parquet: async () => (await import("./parquet.js")).parquet,
  arrow: async () => (await import("./arrow.js")).arrow,
};

/** The built-in table formats: csv, tsv, json, jsonl, xlsx, parquet and arrow. */
export function tableFormats(): Plugin {
  return {
    name: "@tracta/data",
    apiVersion: 1,
    register(host) {
      for (const [name, load] of Object.entries(LOADERS)) host.add(TableFormat, name, load);
    },
  };
}

export const isBuiltIn = (name: string): boolean => Object.hasOwn(LOADERS, name);

export function registryOr(registry: Registry | undefined): Registry {
  return registry ?? createRegistry([tableFormats()]);
}
