import Fastify, { type FastifyError, type FastifyInstance } from "fastify";
import {
  type CellValue,
  type Conditions,
  type TabularModel,
  TractaError,
  type Warning,
} from "tracta";

type Row = Record<string, CellValue>;

interface Question {
  readonly event: Conditions<Row>;
  readonly given: Conditions<Row>;
  readonly column: string;
  readonly target: string;
  readonly rows: Row[];
  readonly method: "mean" | "mode" | "sample";
  readonly count: number;
  readonly seed: number;
}

const MOST_ROWS = 1000;
const conditions = { type: ["object", "array"], maxItems: 100 };
const FIELDS: Record<keyof Question, object> = {
  event: conditions,
  given: conditions,
  column: { type: "string" },
  target: { type: "string" },
  rows: {
    type: "array",
    minItems: 1,
    maxItems: MOST_ROWS,
    items: {
      type: "object",
      additionalProperties: { type: ["string", "number", "boolean", "null"] },
    },
  },
  method: { enum: ["mean", "mode", "sample"] },
  count: { type: "integer", minimum: 1, maximum: MOST_ROWS },
  seed: { type: "integer", minimum: 0, maximum: Number.MAX_SAFE_INTEGER },
};

export const LOCAL_NAMES = ["localhost", "127.0.0.1", "::1", "[::1]"];

/** @param local - Refuses requests to other host names, which is how a web page would reach a local port. */
export function createService(model: TabularModel, local = true): FastifyInstance {
  const service = Fastify({
    bodyLimit: 2 ** 20,
    requestTimeout: 30_000,
    // A misspelt "given" must not be dropped in silence.
    ajv: { customOptions: { removeAdditional: false, coerceTypes: false, allowUnionTypes: true } },
  });

  function answer<Needed extends keyof Question, Optional extends keyof Question>(
    path: string,
    required: Needed[],
    optional: Optional[],
    respond: (
      question: Pick<Question, Needed> & Partial<Pick<Question, Optional>>,
      options: { onWarning(warning: Warning): void },
    ) => Promise<object>,
  ): void {
    const properties = Object.fromEntries(
      [...required, ...optional].map((name) => [name, FIELDS[name]]),
    );
    service.post(
      path,
      { schema: { body: { type: "object", required, properties, additionalProperties: false } } },
      async ({ body }) => {
        const warnings: Warning[] = [];
        const result = await respond(body as Question, {
          onWarning: (warning) => void warnings.push(warning),
        });
        return "rows" in properties ? { ...result, warnings } : result;
      },
    );
  }

  service.addHook("onRequest", async ({ hostname }, reply) => {
    if (local && !LOCAL_NAMES.includes(hostname))
      await reply
        .code(403)
        .send({ code: "foreign-host", message: "Address this service as localhost." });
  });
  service.setErrorHandler((error: FastifyError, _, reply) => {
    if (error instanceof TractaError)
      return reply.code(422).send({ code: error.code, message: error.message });
    const { statusCode = 500, message } = error;
    if (statusCode < 500) return reply.code(statusCode).send({ code: "invalid-request", message });
    console.error(error);
    return reply
      .code(500)
      .send({ code: "internal", message: "The service failed. Its log has the cause." });
  });

  service.get("/model", async () => ({
    rows: model.summary.rows,
    columns: model.columns.map((column) => ({
      name: column.name,
      kind: column.kind,
      labels: column.kind === "category" ? column.labels : undefined,
    })),
  }));
  answer("/probability", ["event"], ["given"], ({ event, given }) => model.query(event, { given }));
  answer("/distribution", ["column"], ["given"], async ({ column, given }) => {
    const found = await model.distribution(column, { given });
    return found.kind === "category"
      ? { probabilities: found.probabilities, mode: found.mode }
      : { mean: found.mean, sd: found.sd, quantiles: found.quantiles };
  });
  answer("/score", ["rows"], [], async ({ rows }, options) => ({
    logLikelihoods: [...(await model.logLikelihood(rows, options))],
  }));
  answer("/predict", ["rows", "target"], [], async ({ rows, target }, options) => ({
    predictions: await model.predict(rows, target, options),
  }));
  answer("/impute", ["rows"], ["method", "seed"], async ({ rows, ...rest }, options) => ({
    rows: await model.impute(rows, { ...rest, ...options }),
  }));
  answer("/sample", ["count"], ["given", "seed"], async ({ count, ...rest }) => ({
    rows: await model.sample(count, rest),
  }));
  return service;
}
