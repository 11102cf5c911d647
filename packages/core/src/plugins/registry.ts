import { messageOf, quote, quoteList, TractaError } from "../errors.js";
import type { Candidacy, ExtensionPoint, Plugin, PluginHost } from "./plugin.js";

/** One implementation, and whether it works here. */
export interface ExtensionStatus {
  readonly point: string;
  readonly name: string;
  readonly plugin: string;
  readonly available: boolean;
  /** Whether automatic choice picks it. Absent for those that are only used by name. */
  readonly chosen?: boolean;
  /** Why it is unavailable, or why automatic choice passes over it. */
  readonly reason?: string;
}

/** The implementations that a set of plugins offers. It never changes once made. */
export interface Registry {
  /** Loads an implementation by name. It never falls back to another. */
  get<Contract>(point: ExtensionPoint<Contract>, name: string): Promise<Contract>;
  /** Loads the implementation of highest priority that works here. */
  choose<Contract>(point: ExtensionPoint<Contract>): Promise<Contract>;
  /** The names that take part in automatic choice, from the highest priority down. Nothing is loaded. */
  ranked(point: ExtensionPoint<unknown>): string[];
  /** Why automatic choice passes over a registered implementation, if it does. */
  objection(point: ExtensionPoint<unknown>, name: string): Promise<string | undefined>;
  /** The registered names, in order of registration. Nothing is loaded. */
  names(point: ExtensionPoint<unknown>): string[];
  /** The same without those that are `byNameOnly`. Nothing is loaded. */
  candidates(point: ExtensionPoint<unknown>): string[];
  /** The name of the plugin that offers an implementation, if one does. */
  pluginOf(point: ExtensionPoint<unknown>, name: string): string | undefined;
  /** Tries to load everything, and tells what happened. */
  describe(): Promise<ExtensionStatus[]>;
}

interface Extension extends Candidacy<unknown> {
  readonly point: string;
  readonly name: string;
  readonly plugin: string;
  readonly load: () => unknown;
  loading?: Promise<unknown>;
}

function load(extension: Extension): Promise<unknown> {
  const { point, name, plugin } = extension;
  extension.loading ??= (async () => extension.load())().catch((cause: unknown) => {
    const expected = cause instanceof TractaError && cause.code === "unavailable";
    throw new TractaError(
      expected ? "unavailable" : "plugin-error",
      `The ${point} ${quote(name)} of plugin ${quote(plugin)} ${expected ? "is unavailable" : "failed to load"}: ${messageOf(cause)}`,
      { cause },
    );
  });
  return extension.loading;
}

/** Loads an extension to learn whether it works, and what speaks against choosing it. */
async function probe(extension: Extension): Promise<{ available: boolean; reason?: string }> {
  try {
    const implementation = await load(extension);
    return { available: true, reason: extension.passOver?.(implementation) };
  } catch (error) {
    return { available: false, reason: messageOf((error as Error).cause ?? error) };
  }
}

function byPriority(extensions: Iterable<Extension>): Extension[] {
  return [...extensions]
    .filter(({ priority }) => priority !== undefined)
    .sort((a, b) => (b.priority ?? 0) - (a.priority ?? 0));
}

async function firstWorking(extensions: Iterable<Extension>): Promise<Extension | undefined> {
  for (const extension of byPriority(extensions)) {
    if ((await probe(extension)).reason === undefined) return extension;
  }
  return undefined;
}

function install(plugin: Plugin, points: Map<string, Map<string, Extension>>): void {
  if (typeof plugin?.name !== "string" || typeof plugin.register !== "function") {
    throw new TractaError(
      "plugin-error",
      "A plugin must be an object with a name, an apiVersion and a register function.",
    );
  }
  if (plugin.apiVersion !== 1) {
    throw new TractaError(
      "plugin-error",
      `Plugin ${quote(plugin.name)} asks for plugin API version ${plugin.apiVersion}, but this Tracta offers version 1. Update whichever is older.`,
    );
  }
  const host: PluginHost = {
    add(point, name, load, candidacy) {
      if (typeof point?.id !== "string" || typeof name !== "string" || typeof load !== "function") {
        throw new Error("add() takes an extension point, a name and a function that loads it.");
      }
      const named = points.get(point.id) ?? new Map<string, Extension>();
      const rival = named.get(name);
      if (rival) {
        throw new Error(
          `plugin ${quote(rival.plugin)} already offers the ${point.id} ${quote(name)}. Rename one or leave one out.`,
        );
      }
      const choice = candidacy as Candidacy<unknown> | undefined;
      named.set(name, { ...choice, point: point.id, name, plugin: plugin.name, load });
      points.set(point.id, named);
    },
  };
  try {
    plugin.register(host);
  } catch (cause) {
    throw new TractaError(
      "plugin-error",
      `Plugin ${quote(plugin.name)} failed to register: ${messageOf(cause)}`,
      { cause },
    );
  }
}

/** Registers plugins. Their implementations load on first use. */
export function createRegistry(plugins: readonly Plugin[]): Registry {
  const points = new Map<string, Map<string, Extension>>();
  for (const plugin of plugins) install(plugin, points);
  const at = (point: ExtensionPoint<unknown>): Map<string, Extension> =>
    points.get(point.id) ?? new Map();

  return {
    names: (point) => [...at(point).keys()],
    candidates: (point) =>
      [...at(point).values()].filter(({ byNameOnly }) => !byNameOnly).map(({ name }) => name),
    ranked: (point) => byPriority(at(point).values()).map(({ name }) => name),
    objection: async (point, name) => (await probe(at(point).get(name) as Extension)).reason,
    pluginOf: (point, name) => at(point).get(name)?.plugin,

    async get<Contract>(point: ExtensionPoint<Contract>, name: string): Promise<Contract> {
      const extension = at(point).get(name);
      if (!extension) {
        throw new TractaError(
          "unknown-name",
          `There is no ${point.id} named ${quote(String(name))}. Add the plugin that offers it, or use one of: ${quoteList([...at(point).keys()])}.`,
        );
      }
      return (await load(extension)) as Contract;
    },

    async choose<Contract>(point: ExtensionPoint<Contract>): Promise<Contract> {
      const chosen = await firstWorking(at(point).values());
      if (chosen) return (await load(chosen)) as Contract;
      const reasons = await Promise.all(
        byPriority(at(point).values()).map(
          async (extension) => `${quote(extension.name)}: ${(await probe(extension)).reason}`,
        ),
      );
      throw new TractaError(
        "unavailable",
        `No ${point.id} can be chosen here. ${reasons.join(" ") || "Add a plugin that offers one."}`,
      );
    },

    async describe(): Promise<ExtensionStatus[]> {
      const statuses: ExtensionStatus[] = [];
      for (const named of points.values()) {
        const chosen = await firstWorking(named.values());
        for (const extension of named.values()) {
          const { point, name, plugin, priority } = extension;
          const { available, reason } = await probe(extension);
          const outranked = priority !== undefined && chosen && chosen !== extension;
          const why = reason ?? (outranked ? `${quote(chosen.name)} is preferred.` : undefined);
          statuses.push({
            point,
            name,
            plugin,
            available,
            ...(priority !== undefined && { chosen: chosen === extension }),
            ...(why !== undefined && { reason: why }),
          });
        }
      }
      return statuses;
    },
  };
}
