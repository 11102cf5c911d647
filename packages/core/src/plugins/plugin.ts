/** A kind of thing that plugins can supply. The package that owns the contract defines it. */
export interface ExtensionPoint<Contract> {
  /** Identifies the point in listings and across copies of a package, such as `backend`. */
  readonly id: string;
  /** Never set; it only carries the contract's type. */
  readonly contract?: Contract;
}

/** Defines an extension point. It registers nothing. */
export function defineExtensionPoint<Contract>(id: string): ExtensionPoint<Contract> {
  return Object.freeze({ id });
}

/** How an implementation takes part in automatic choice. */
export interface Candidacy<Contract> {
  /** Where one is chosen, such as a backend, it is the highest that loads, and never one without. */
  readonly priority?: number;
  /** Where all are tried, as learners and leaves are by the default fit, this one is left out. */
  readonly byNameOnly?: boolean;
  /** Gives the reason, if any, why a working implementation should not be chosen unasked. */
  readonly passOver?: (implementation: Contract) => string | undefined;
}

/** What a plugin registers with. */
export interface PluginHost {
  /**
   * Offers an implementation under a name.
   *
   * @param load - Called at most once, on first use. If the implementation cannot work here, it
   * throws a `TractaError` of code `unavailable` with the reason and the remedy.
   */
  add<Contract>(
    point: ExtensionPoint<Contract>,
    name: string,
    load: () => NoInfer<Contract> | Promise<NoInfer<Contract>>,
    candidacy?: Candidacy<Contract>,
  ): void;
}

/** A named set of implementations. */
export interface Plugin {
  readonly name: string;
  /** The version of the plugin interface that it was written for. */
  readonly apiVersion: 1;
  register(host: PluginHost): void;
}
