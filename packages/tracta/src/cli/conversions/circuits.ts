import { existsSync } from "node:fs";
import { gzipSync } from "node:zlib";
import type { Circuit } from "@tracta/circuits";
import { TractaError } from "@tracta/core";
import * as formats from "@tracta/structure-learning/formats";
import {
  type Cnf,
  compileCnf,
  countModels,
  type Sdd,
  type Vtree,
} from "@tracta/structure-learning/logic";
import {
  type Psdd,
  psddFromCircuit,
  psddFromSdd,
  psddToCircuit,
  supportOf,
} from "@tracta/structure-learning/psdd";
import { type TabularModel, wrapCircuit } from "@tracta/tabular";
import { usageError } from "../flags.js";
import type { Session } from "../session.js";
import { openTableModel } from "../table-models.js";
import type { Conversion } from "./conversion.js";

/** What a file held. The other forms are derived from it. */
interface Held {
  readonly vtree?: Vtree;
  readonly cnf?: Cnf;
  readonly sdd?: Sdd;
  readonly psdd?: Psdd;
  readonly circuit?: Circuit;
  readonly model?: TabularModel;
}

const EXTENSION = /\.(cnf|dimacs|vtree|sdd|psdd|jpc|dot|gv)(\.gz)?$/i;
const ALIASES: Readonly<Record<string, string>> = { dimacs: "cnf", gv: "dot" };

function formatOf(path: string): string {
  const extension = EXTENSION.exec(path)?.[1].toLowerCase() ?? "model";
  return ALIASES[extension] ?? extension;
}

const vtreeBeside = (path: string): string => path.replace(EXTENSION, ".vtree");

const maxNodesOf = ({ flags }: Session): number | undefined =>
  flags.number("max-nodes", { min: 2 });

const note = (session: Session, message: string): void =>
  session.warn({ code: "reading", message });

async function readInput(path: string, session: Session): Promise<Held> {
  const options = { encoding: session.flags.text("encoding") };
  const format = formatOf(path);
  const named = session.flags.text("vtree");
  if (named !== undefined && format !== "cnf" && format !== "sdd") {
    throw usageError(
      "--vtree goes with a .cnf or .sdd input. To name the vtree that is written, use --save-vtree.",
    );
  }
  if (format === "vtree") return { vtree: await formats.readVtree(path, options) };
  if (format === "psdd") return { psdd: await formats.readPsdd(path, options) };
  if (format === "jpc") return { circuit: await formats.readJpc(path, options) };
  if (format === "cnf") {
    const cnf = await formats.readCnf(path, options);
    return { cnf, vtree: named === undefined ? named : await formats.readVtree(named, options) };
  }
  if (format !== "sdd") {
    const model = await openTableModel(path, session, { threads: 1 });
    if (model.variables.some(({ role }) => role !== "value"))
      note(
        session,
        "The circuit's variables are not the table's columns, as the model keeps facts. Fit with --facts none for one variable to each column.",
      );
    return { model, circuit: model.circuit };
  }
  const beside = named ?? [vtreeBeside(path), `${vtreeBeside(path)}.gz`].find(existsSync);
  if (beside === undefined && existsSync(path)) {
    throw usageError(
      `An SDD needs its vtree, and there is no ${JSON.stringify(vtreeBeside(path))}. Name it with --vtree.`,
    );
  }
  const vtree = await formats.readVtree(beside ?? path, options);
  return { sdd: await formats.readSdd(path, { ...options, vtree, maxNodes: maxNodesOf(session) }) };
}

async function toSdd(held: Held, session: Session): Promise<Sdd> {
  const { cnf, vtree } = held;
  const maxNodes = maxNodesOf(session);
  if (!cnf) return held.sdd ?? supportOf(await toPsdd(held, session), { maxNodes });
  const sdd = await compileCnf(cnf, { vtree, maxNodes, ...session.taskOptions });
  note(session, `The formula has ${countModels(sdd)} models.`);
  return sdd;
}

async function toPsdd(held: Held, session: Session): Promise<Psdd> {
  if (held.psdd) return held.psdd;
  if (held.cnf || held.sdd) return psddFromSdd(await toSdd(held, session));
  if (!held.circuit)
    throw usageError("A vtree holds no circuit. It converts only to .vtree and .dot.");
  const psdd = await psddFromCircuit(held.circuit);
  const own = held.circuit.variables.length;
  if (psdd.states.length > own)
    note(session, `The variables from ${own + 1} on select the component of the ensemble.`);
  return psdd;
}

const toCircuit = async (held: Held, session: Session): Promise<Circuit> =>
  held.circuit ?? psddToCircuit(await toPsdd(held, session));

const writeText = (path: string, text: string, { files }: Session): Promise<void> =>
  files.write(path, /\.gz$/i.test(path) ? gzipSync(text) : text);

/** Other tools read a diagram only with its vtree. One that is there may belong to another file. */
async function writeWithVtree(
  text: string,
  vtree: Vtree,
  output: string,
  session: Session,
): Promise<void> {
  const named = session.flags.text("save-vtree");
  const path = named ?? vtreeBeside(output);
  const own = formats.formatVtree(vtree);
  const there = named === undefined && existsSync(path);
  if (there && (await formats.readVtree(path).then(formats.formatVtree, () => "")) !== own) {
    throw new TractaError(
      "file-error",
      `The vtree of ${JSON.stringify(output)} would replace another in ${JSON.stringify(path)}. Name a file for it with --save-vtree, which may be that one.`,
    );
  }
  if (!there) await writeText(path, own, session);
  await writeText(output, text, session);
  note(session, `Its vtree is in ${JSON.stringify(path)}.`);
}

async function draw(held: Held, session: Session): Promise<string> {
  const drawn =
    held.cnf || held.sdd
      ? await toSdd(held, session)
      : (held.vtree ?? (await toCircuit(held, session)));
  return formats.formatDot(drawn, { columns: held.model?.columns });
}

export default (async (input, output, session) => {
  const format = formatOf(output);
  if (format === "model" && (output === "-" || /\.gz$/i.test(output))) {
    throw usageError(
      `${JSON.stringify(output)} names no format. End it in .sdd, .psdd, .jpc, .dot or .tracta.`,
    );
  }
  session.files.claim(output, format === "model" ? "model" : "result");
  const held = await readInput(input, session);
  if (format === "dot") return writeText(output, await draw(held, session), session);
  if (format === "jpc")
    return writeText(output, formats.formatJpc(await toCircuit(held, session)), session);
  if (format === "cnf") {
    if (held.cnf) return writeText(output, formats.formatCnf(held.cnf), session);
    throw usageError(
      "A circuit cannot be written as clauses. Use .sdd for the rows that it allows.",
    );
  }
  if (format === "vtree") {
    const vtree =
      held.vtree ?? (await (held.cnf || held.sdd ? toSdd : toPsdd)(held, session)).vtree;
    return writeText(output, formats.formatVtree(vtree), session);
  }
  if (format === "sdd") {
    const sdd = await toSdd(held, session);
    return writeWithVtree(formats.formatSdd(sdd), sdd.vtree, output, session);
  }
  if (format === "psdd") {
    const psdd = await toPsdd(held, session);
    return writeWithVtree(formats.formatPsdd(psdd), psdd.vtree, output, session);
  }
  if (!/\.(tracta|model)$/i.test(output)) {
    note(
      session,
      `The extension of ${JSON.stringify(output)} names no circuit format, so it is a model file.`,
    );
  }
  const model = await wrapCircuit(await toCircuit(held, session), {
    ...session.runOptions,
    threads: 1,
  });
  await session.files.save(output, model);
}) satisfies Conversion;
