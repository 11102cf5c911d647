import { CircuitBuilder, circuitBasics, LeafFamily, Learner } from "@tracta/circuits";
import { createRegistry, loadModel } from "@tracta/core";
import { readTable } from "@tracta/data";
import { penguinsCsv } from "@tracta/testing";
import { expect } from "vitest";
import { fitTable, tableFacts, tabularModels } from "../dist/index.js";

/** A plain mixture, so that these tests depend on no real learner. */
const mixture = {
  settings: {
    units: { type: "integer", min: 1, description: "Components." },
    epochs: { type: "integer", min: 1, description: "Passes." },
  },
  async learn({ variables, rows, leaves }, { engine, settings, random, task }) {
    const { units = 6, epochs = 15 } = settings;
    const builder = new CircuitBuilder(variables);
    const inputs = [];
    for (const [index, variable] of variables.entries()) {
      const family =
        leaves?.[index] ?? (variable.kind === "category" ? "categorical" : "histogram");
      const values = [Float64Array.from(rows.columns[index])];
      const { initialize } = await engine.registry.get(LeafFamily, family);
      const start = initialize({ variables: [variable], values, units, random });
      inputs.push(builder.input({ family, variables: [index], units, ...start }));
    }
    builder.sum([builder.product(inputs)], new Array(units).fill(1));
    const { circuit } = await engine.train(builder.build(), rows, { ...task.asOptions(), epochs });
    return { circuit, choices: { units, seen: rows.rows } };
  },
};

export const learnerPlugin = (name, learner) => ({
  name: `test-${name}`,
  apiVersion: 1,
  register: (host) => host.add(Learner, name, () => learner),
});

export const registryWith = (...plugins) =>
  createRegistry([
    circuitBasics(),
    tabularModels(),
    tableFacts(),
    learnerPlugin("auto", mixture),
    ...plugins,
  ]);

export const registry = registryWith();

export const fit = (data, options = {}) => fitTable(data, { registry, onWarning() {}, ...options });
export const load = (source, options = {}) => loadModel(source, { registry, ...options });
export const bytes = (text) => new TextEncoder().encode(text);
export const penguins = await readTable(bytes(penguinsCsv()));
export const sum = (values) => [...values].reduce((total, value) => total + value, 0);
export const failure = (code, pattern = /./) => ({
  name: "TractaError",
  code,
  message: expect.stringMatching(pattern),
});
