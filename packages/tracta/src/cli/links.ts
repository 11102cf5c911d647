import type { LinkOptions } from "@tracta/synth";
import type { Flags, FlagTable } from "./flags.js";

export const LINK_FLAGS: FlagTable = {
  key: {
    value: "TABLE.COLUMN",
    repeated: true,
    help: "a table's key, where none is declared or found",
  },
  link: {
    value: "TABLE.COLUMN=TABLE.COLUMN",
    repeated: true,
    help: "a child's column, and the parent's that it names",
  },
};

export const readLinks = (flags: Flags): LinkOptions => ({
  keys: flags.all("key"),
  links: flags.pairs("link", "TABLE.COLUMN=TABLE.COLUMN"),
});
