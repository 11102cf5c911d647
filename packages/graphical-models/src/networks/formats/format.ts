import { defineExtensionPoint, type ExtensionPoint } from "@tracta/core";
import type { Network } from "../model/network.js";

/** A text format for networks. Its name in the registry is also its file extension. */
export interface NetworkFormat {
  /** Whether a text starts as this format does. */
  recognises?(head: string): boolean;
  /** @param source - What to call the text in a message. */
  read?(text: string, source: string): Network;
  write?(network: Network<unknown>): string;
  /** Whether `write` takes decisions and utilities. Otherwise a diagram is refused for it. */
  readonly writesDiagrams?: boolean;
  /** Whether `write` needs no tables. Otherwise those of noisy nodes are multiplied out for it. */
  readonly writesGraphOnly?: boolean;
}

export const NetworkFormat: ExtensionPoint<NetworkFormat> = defineExtensionPoint("network-format");
