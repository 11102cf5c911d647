import { identifyFile, isModelFile, type TractaError, unsupported } from "@tracta/core";

/**
 * Refuses a picture, a database or the like by its name.
 *
 * @param expected - What the file should be, such as `a table`.
 */
export function refuseForeign(head: Uint8Array, source: string, expected: string): void {
  const refusal = (name: string, remedy: string): TractaError =>
    unsupported(`Cannot read ${source}: it is ${name}, not ${expected}. ${remedy}`);
  if (isModelFile(head)) throw refusal("a Tracta model", "Check the order of the files.");
  const sort = identifyFile(head);
  if (!sort) return;
  if (sort.holds === "archive") throw refusal(sort.name, "Unpack it first.");
  const exportable = sort.holds === "table" && expected === "a table";
  throw refusal(sort.name, exportable ? "Export its table as CSV." : "Is it the right file?");
}
