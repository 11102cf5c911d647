/** How commands put the quality of predictions into words. */
import type { Evaluation, FitSummary, TabularModel } from "@tracta/tabular";
import { percent, shorten, significant } from "./text.js";

/** By name, the figures that apply. */
export function targetFigures({
  auc,
  accuracy,
  logLoss,
  rmse,
  coverage,
}: NonNullable<FitSummary["targetQuality"]>): [string, string][] {
  const figures = {
    AUC: auc?.toFixed(3),
    accuracy: accuracy === undefined ? undefined : percent(accuracy),
    "log loss": logLoss?.toFixed(3),
    RMSE: rmse === undefined ? undefined : significant(rmse),
    "within the 90% interval": coverage === undefined ? undefined : percent(coverage),
  };
  return Object.entries(figures).filter(
    (entry): entry is [string, string] => entry[1] !== undefined,
  );
}

export const describeTarget = (quality: NonNullable<FitSummary["targetQuality"]>): string =>
  targetFigures(quality)
    .map((figure) => figure.join(" "))
    .join(", ");

/** The share of a blind guess's error that the model removes. */
export const gainOf = ({ error, blindError }: Evaluation["columns"][number]): number =>
  blindError > 0 ? 1 - error / blindError : 0;

/** A header, and a line for each column. */
export function columnRows(model: TabularModel, { columns }: Evaluation): string[][] {
  const rows = columns.map((column) => {
    const kind = model.columns.find(({ name }) => name === column.name)?.kind;
    const show = (error: number): string =>
      kind === "category"
        ? `${percent(error)} wrong`
        : `${significant(error, 3)}${kind === "date" ? " days" : ""}`;
    const { name, error, blindError, coverage } = column;
    return [
      shorten(name),
      show(error),
      show(blindError),
      `${Math.round(100 * gainOf(column))}%`,
      coverage === undefined ? "" : percent(coverage),
    ];
  });
  return [["Column", "Error", "Blind guess", "Better by", "In 90% interval"], ...rows];
}
