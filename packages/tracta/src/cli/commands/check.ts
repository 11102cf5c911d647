import type { Table } from "@tracta/data";
import { writeTable } from "@tracta/data";
import type { CheckOptions, CheckResult, WrongCell } from "@tracta/tabular";
import { check } from "../../library.js";
import { checkSummary } from "../../wording/check.js";
import { count, percent, shorten } from "../../wording/text.js";
import type { Command } from "../command.js";
import { isStream, SpooledStream, streamOf } from "../files/spool.js";
import { grouped, usageError } from "../flags.js";
import { holdsModel } from "../model-input.js";
import type { Session } from "../session.js";
import { openTableModel } from "../table-models.js";
import { READER_FLAGS, readOptions, WRITER_FLAGS } from "../tables.js";
import { tabulate, titleOf } from "../terminal/text.js";

const FAULTS_FOUND = 3;
const MOST_SHOWN = 20;

function optionsOf(session: Session): CheckOptions {
  const { flags, files, registry, signal } = session;
  const share = (name: string): number | undefined =>
    flags.number(name, { whole: false, min: 0, max: 1 });
  const { signal: _, ...reading } = readOptions(session);
  const path = flags.text("repair");
  const writing = {
    registry,
    signal,
    neutraliseFormulas: !flags.has("keep-formulas"),
    keepTitles: true,
  };
  const repair = (chunks: AsyncIterable<Table<unknown>>): Promise<void> =>
    files.replace(path as string, () => writeTable(files.watch(chunks), path as string, writing));
  return {
    ...session.taskOptions,
    threshold: share("threshold"),
    falseAlarmRate: share("false-alarm-rate"),
    driftTolerance: share("drift-tolerance"),
    cellTolerance: share("cell-tolerance"),
    repairThreshold: share("repair-threshold"),
    allowedErrors: flags.number("allowed-errors", { min: 0 }),
    maxCells: flags.number("max-cells", { min: 0 }),
    repair: path === undefined ? undefined : repair,
    reading,
  };
}

async function checkAlone(path: string, session: Session): Promise<CheckResult> {
  if (await holdsModel(path))
    throw usageError("check needs DATA after the model. See tracta check --help.");
  const options = { ...optionsOf(session), ...session.runOptions, seed: session.seed };
  if (!(await isStream(path))) return check(path, options);
  const copy = await SpooledStream.of(streamOf(path, session));
  try {
    return await check(() => copy.read(), options);
  } finally {
    await copy.close();
  }
}

function describe(result: CheckResult, repaired: string | undefined): string[] {
  const isRepaired = ({ confident }: { confident: boolean }): boolean =>
    confident && repaired !== undefined;
  const repairs = result.cells.filter(isRepaired).sort((a, b) => a.row - b.row);
  const others = result.cells.filter((cell) => !isRepaired(cell));
  const alike = new Map<string, WrongCell[]>();
  for (const cell of others)
    if (!alike.get(cell.reason)?.push(cell)) alike.set(cell.reason, [cell]);
  const shown = [...alike.values()].slice(0, MOST_SHOWN);
  const unshown = result.wrongCells - repairs.length - shown.flat().length;
  const lines: string[] = [];
  if (shown.length > 0) {
    const rows = shown.map(([{ row, probability, suggestion, reason, kind }, ...more]) => [
      String(row),
      percent(probability),
      suggestion === "" ? "(empty)" : shorten(suggestion ?? "", 24),
      more.length > 0 && kind !== "misplaced"
        ? `${reason} So in ${count(more.length, "more row")}.`
        : reason,
    ]);
    lines.push(...tabulate([["Row", "Wrong", "Suggestion", "Reason"], ...rows], [0, 1]));
    if (unshown > 0) lines.push(`And ${count(unshown, "more cell")}; see --json or --html.`);
    lines.push("");
  }
  if (repaired !== undefined) {
    const rows = repairs.map(({ row, column, value, suggestion }) => [
      String(row),
      ...[column, value, suggestion ?? ""].map((text) => shorten(text)),
    ]);
    if (rows.length > 0)
      lines.push(...tabulate([["Row", "Column", "Was", "Is now"], ...rows], [0]));
    lines.push(`${JSON.stringify(repaired)} has ${count(result.repairs, "repair")}.`, "");
  }
  return [...lines, ...result.failures, checkSummary(result)];
}

export default {
  operands: ["[MODEL]", "DATA"],
  flags: {
    repair: {
      value: "FILE",
      writes: "result",
      help: "also write a copy with the confident repairs",
    },
    "keep-formulas": WRITER_FLAGS["keep-formulas"],
    html: { value: "FILE", writes: "result", help: "also show the cells and the drift on a page" },
    threshold: { value: "P", help: "the least probability of a listed cell (default 0.5)" },
    "repair-threshold": { value: "P", help: "the least probability of a repair (default 0.95)" },
    "max-cells": { value: "N", help: "the most cells to list (default 100000)" },
    ...grouped("When the check fails, with status 3:", {
      "false-alarm-rate": { value: "P", help: "the chance that sound rows fail (default 0.01)" },
      "drift-tolerance": { value: "X", help: "how far a column's shares may move (default 0.1)" },
      "cell-tolerance": {
        value: "X",
        help: "the share of a column that may be listed (default 0.02)",
      },
      "allowed-errors": { value: "N", help: "cells that may be certainly wrong (default 0)" },
    }),
    ...READER_FLAGS,
  },
  examples: [
    "tracta check customers.csv --repair repaired.csv",
    "tracta check trips.tracta april.csv --html april.html",
  ],
  async run(operands, session) {
    const { flags, files } = session;
    const data = operands[operands.length - 1];
    const model = operands.length > 1 ? await openTableModel(operands[0], session) : undefined;
    const source = data === "-" ? () => streamOf(data, session) : data;
    const result = await (model
      ? model.check(source, optionsOf(session))
      : checkAlone(data, session));
    const page = flags.text("html");
    if (page !== undefined) {
      const { checkReport } = await import("../../report/check-page.js");
      await files.write(page, checkReport(result, { name: titleOf(data) }));
    }
    await session.answer(result, () => describe(result, flags.text("repair")));
    return result.passed ? undefined : FAULTS_FOUND;
  },
} satisfies Command;
