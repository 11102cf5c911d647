/** The contract of the verbs that models share. */

import { decodeModelFile, encodeModelFile, loadModel, type Model, ModelKind } from "@tracta/core";
import { type Rows, Table } from "@tracta/data";
import {
  demand,
  demandClose,
  demandRefusal,
  demandSame,
  type Examples,
  type Subject,
  suite,
} from "../suite.js";

/** Each is there only if the description lists it. */
interface Answering extends Model {
  logLikelihood(rows: Rows): Promise<Float64Array>;
  predict(rows: Rows): Promise<Rows> | Rows;
  encode(rows: Rows): Promise<number[][]>;
  impute(rows: Rows): Promise<Rows>;
  sample(count: number, options: { seed: number }): Promise<Rows>;
}

const DRAWS = 20;

const objectsOf = (rows: Rows): readonly unknown[] =>
  rows instanceof Table ? rows.toObjects() : rows;

async function exampleOf(name: string, examples: Examples): Promise<Answering> {
  const make = examples.models?.[name];
  demand(make, 'There is no model to save. Give a function that makes one in the option "models".');
  return (await make()) as Answering;
}

/** The example, and what its file opens as. */
async function bothOf({
  name,
  examples,
  registry,
}: Subject<ModelKind>): Promise<[Answering, Answering]> {
  const model = await exampleOf(name, examples);
  demand(
    typeof model.describe === "function",
    "The model has no describe(). Extend BaseModel of @tracta/core.",
  );
  return [model, (await loadModel(model.toBytes(), { registry })) as Answering];
}

export const modelKinds = suite(ModelKind, {
  async "saves again what it opened"({ name, implementation, registry, examples }) {
    const bytes = (await exampleOf(name, examples)).toBytes();
    const { kind, version } = decodeModelFile(bytes);
    demandSame("The file's kind and version", [kind, version], [name, implementation.version]);
    demandClose(
      "The bytes of a second save",
      (await loadModel(bytes, { registry })).toBytes(),
      bytes,
    );
  },

  async "describes itself, the same after loading"(subject) {
    const [model, loaded] = await bothOf(subject);
    const { kind, title, columns, verbs, details } = model.describe();
    demandSame("The description's kind", kind, subject.name);
    demand(
      title && columns.every((name) => typeof name === "string"),
      "It needs a title, and columns that are names.",
    );
    demand(
      Object.values(details).every((value) => typeof value !== "object"),
      "Its details must be texts, numbers or booleans.",
    );
    for (const verb of verbs)
      demand(typeof model[verb] === "function", `It lists ${verb}, but has no such method.`);
    demandSame("The description after loading", loaded.describe(), model.describe());
  },

  async "answers the verbs that it lists, the same after loading"(subject) {
    const [model, loaded] = await bothOf(subject);
    const { verbs } = model.describe();
    let rows: Rows | undefined = subject.examples.rows?.[subject.name];
    if (verbs.includes("sample")) {
      const drawn = await model.sample(DRAWS, { seed: 1 });
      const again = async (seed: number): Promise<string> =>
        JSON.stringify(objectsOf(await loaded.sample(DRAWS, { seed })));
      demandSame("The number of draws", objectsOf(drawn).length, DRAWS);
      demand(
        (await again(1)) === JSON.stringify(objectsOf(drawn)),
        "The same seed gives other draws.",
      );
      demand((await again(2)) !== (await again(1)), "Another seed gives the same draws.");
      rows ??= drawn;
    }
    for (const verb of verbs) {
      if (verb === "sample") continue;
      demand(rows, `There are no rows to try ${verb} on. Give some in the option "rows".`);
      const count = objectsOf(rows).length;
      if (verb === "logLikelihood") {
        const logs = await model.logLikelihood(rows);
        demand(
          logs instanceof Float64Array && logs.length === count && logs.every(Number.isFinite),
          "logLikelihood must give a Float64Array with a finite number for each row.",
        );
        demandClose("logLikelihood after loading", await loaded.logLikelihood(rows), logs, 1e-6);
        continue;
      }
      const answers = objectsOf(await model[verb](rows));
      demandSame(`The number of rows from ${verb}`, answers.length, count);
      demandSame(`${verb} after loading`, objectsOf(await loaded[verb](rows)), answers);
    }
  },

  async "refuses a file without contents"({ name, implementation, registry }) {
    for (const meta of [null, {}])
      await demandRefusal(`A file with the header ${JSON.stringify(meta)}`, () =>
        loadModel(
          encodeModelFile({ kind: name, version: implementation.version, meta, arrays: {} }),
          { registry },
        ),
      );
  },
});
