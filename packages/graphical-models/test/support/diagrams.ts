import { NetworkBuilder } from "../../src/index.js";

/** Raiffa's oil wildcatter, with a state for the result of a test that was not made. */
export const wildcatter = () =>
  new NetworkBuilder()
    .node("oil", ["dry", "wet", "soaking"], { table: [0.5, 0.3, 0.2], fixed: true })
    .decision("test", ["yes", "no"])
    .node("result", ["closed", "open", "diffuse", "none"], {
      parents: ["test", "oil"],
      table: ({ test, oil }) =>
        test === "no"
          ? "none"
          : { dry: [0.1, 0.3, 0.6, 0], wet: [0.3, 0.4, 0.3, 0], soaking: [0.5, 0.4, 0.1, 0] }[oil],
    })
    .decision("drill", ["yes", "no"], { parents: ["result"] })
    .utility("test fee", { parents: ["test"], table: [-10, 0] })
    .utility("profit", {
      parents: ["drill", "oil"],
      table: [
        [-70, 50, 200],
        [0, 0, 0],
      ],
    });
