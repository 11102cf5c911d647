import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const COLUMNS = {
  species: "Species",
  island: "Island",
  bill_length_mm: "Beak Length (mm)",
  bill_depth_mm: "Beak Depth (mm)",
  flipper_length_mm: "Flipper Length (mm)",
  body_mass_g: "Body Mass (g)",
  sex: "Sex",
};

/**
 * The 344 Palmer penguins as CSV text. The data are by Kristen Gorman and the Palmer Station LTER,
 * under CC0, and come from the package vega-datasets.
 */
export function penguinsCsv(): string {
  const entry = createRequire(import.meta.url).resolve("vega-datasets");
  const penguins: Record<string, string | number | null>[] = JSON.parse(
    readFileSync(join(entry, "../../data/penguins.json"), "utf8"),
  );
  const rows = penguins.map((penguin) => {
    // One unknown sex is recorded as a full stop.
    penguin.Sex = penguin.Sex === "FEMALE" ? "female" : penguin.Sex === "MALE" ? "male" : null;
    return Object.values(COLUMNS).map((source) => penguin[source] ?? "");
  });
  return [Object.keys(COLUMNS), ...rows].map((cells) => `${cells.join(",")}\n`).join("");
}
