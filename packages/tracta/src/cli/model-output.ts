import type { TabularModel } from "@tracta/tabular";
import { printable } from "../wording/text.js";
import { describeAsJson, describeAsText, type ReadingDetails } from "./description.js";
import type { Flag } from "./flags.js";
import type { Session } from "./session.js";

export const MODEL_OUTPUT_FLAG: Flag = {
  short: "o",
  value: "MODEL",
  required: true,
  writes: "model",
  help: "the model file to write",
};

export async function saveAndDescribe(
  model: TabularModel,
  path: string,
  session: Session,
  details?: ReadingDetails,
): Promise<void> {
  await session.files.save(path, model);
  const json = session.flags.has("json");
  if (!json && session.flags.has("quiet")) return;
  const lines = json
    ? [JSON.stringify({ ...describeAsJson(model), ...details })]
    : [...describeAsText(model, { ...details, most: 40 }), "", `Saved to ${path}.`];
  await session.print(`${lines.map(printable).join("\n")}\n`);
}
