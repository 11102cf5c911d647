import type { Plot } from "../protocol.js";
import { spellNear } from "../spelling.js";
import { downloadOf } from "./downloads.js";
import type { Handler } from "./serve.js";
import { modelFrom, rowsFrom } from "./sources.js";

const SHOWN_LABELS = 5;

export const predict: Handler<"predict"> = async ({ model: source, target, known }, task) => {
  const { model, plots } = await modelFrom(source);
  const plot = plots.find(({ name }) => name === target) as Plot;
  const given = Object.fromEntries(known);
  const options = { ...task, onWarning() {} };
  // This refuses an unknown label, which a prediction would pass over as if the cell were empty.
  const { support } = await model.distribution(target, { given });
  const [found] = await model.predict([given], target, { explain: true, ...options });
  const questions = await model.ask(target, { given, ...options });
  const common = {
    support,
    reasons: found.reasons ?? [],
    questions: questions.filter(({ column }) => !known.has(column)),
  };
  if (plot.kind === "category") {
    const ranked = Object.entries(found.probabilities ?? {}).sort((a, b) => b[1] - a[1]);
    return { ...common, predicted: ranked[0][0], chances: ranked.slice(0, SHOWN_LABELS) };
  }
  const [predicted, ...between] = [found.predicted, found.low, found.high].map((value) =>
    typeof value === "string" ? value : spellNear(plot, Number(value)),
  );
  return { ...common, predicted, between };
};

export const savePredictions: Handler<"savePredictions"> = async (order, task) => {
  const { model, table } = await rowsFrom(order, task);
  return downloadOf(
    await model.predict(table, order.target, { ...task, onWarning() {} }),
    order.format,
    task,
  );
};
