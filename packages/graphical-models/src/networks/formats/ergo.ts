/** The Ergo format, in which the networks of the UAI 2006 evaluation come. */
import type { Network } from "../model/network.js";
import { Draft } from "./draft.js";
import type { NetworkFormat } from "./format.js";
import { readScope, readSizes, readTables, scanNumbered } from "./numbered.js";

function read(text: string, source: string): Network {
  const scanner = scanNumbered(text, source);
  const draft = new Draft(scanner);
  readSizes(scanner, draft);
  const { sizes, variables } = draft;
  const scopes = sizes.map((_, child) => [...readScope(scanner, draft), child]);
  readTables(scanner, draft, scopes);
  // The names, and then the labels, may be left out.
  if (scanner.peek() !== "") {
    for (const [at, { states }] of variables.entries()) {
      variables[at] = { name: scanner.word(`the name of variable ${at}`), states };
    }
  }
  if (scanner.peek() !== "") {
    for (const [at, { name, states }] of variables.entries()) {
      variables[at] = { name, states: states.map(() => scanner.word(`a label of variable ${at}`)) };
    }
  }
  return draft.finish();
}

export default {
  recognises: (head) => scanNumbered(head, "").match(/\d+\s+\d+\s/y) !== undefined,
  read,
} satisfies NetworkFormat;
