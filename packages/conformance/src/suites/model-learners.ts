/** The contract of a learner whose model is not a circuit. */
import { createRandom, loadModel, type Model, readSettings, TractaError } from "@tracta/core";
import { type AnyRow, ModelLearner, type ModelRequest, toTable } from "@tracta/data";
import { demand, demandClose, demandSame, type Subject, suite } from "../suite.js";

function trialRows(): object[] {
  const random = createRandom(1);
  return Array.from({ length: 60 }, () => {
    const x = random.normal();
    const y = x + random.normal();
    return { x, y, z: x * y + random.normal(), side: x > 0 ? "right" : "left" };
  });
}

async function fitTrial(
  { name, implementation, registry, examples }: Subject<ModelLearner>,
  changes: Partial<ModelRequest> = {},
): Promise<Model> {
  const {
    rows = trialRows(),
    target = implementation.target && "side",
    settings,
    collection,
  } = examples.fits?.[name] ?? {};
  return implementation.fit(collection?.table ?? toTable(rows as AnyRow[]), {
    registry,
    target,
    collection,
    settings: readSettings(name, implementation.settings ?? {}, settings),
    seed: 1,
    onWarning() {},
    ...changes,
  });
}

export const modelLearners = suite(ModelLearner, {
  async "gives a model that opens again, the same for the same seed"(subject) {
    const model = await fitTrial(subject);
    const loaded = (await loadModel(model.toBytes(), { registry: subject.registry })) as Model;
    demandSame("The description after loading", loaded.describe(), model.describe());
    demandClose("The bytes of a second fit", (await fitTrial(subject)).toBytes(), model.toBytes());
  },

  async "stops when it is cancelled"(subject) {
    const outcome = await fitTrial(subject, { signal: AbortSignal.abort() }).catch(
      (error: unknown) => error,
    );
    demand(
      outcome instanceof TractaError && outcome.code === "cancelled",
      'An aborted signal must end the fit with a TractaError of code "cancelled".',
    );
  },
});
