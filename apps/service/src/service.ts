import Fastify, { type FastifyError, type FastifyInstance } from "fastify";
import type { TabularModel } from "tracta";
import { Lane } from "./lane.js";
import { checkKeys, LIMITS, measureConditions, Refusal } from "./limits.js";
import { OPENAPI } from "./openapi.js";
import { type Question, ROUTES } from "./routes.js";

/** A request of up to this many rows, and values in its conditions, never waits behind a larger one. */
const LIGHT = { rows: 10, values: 100 };

export const LOCAL_NAMES = ["localhost", "127.0.0.1", "::1", "[::1]"];

/** @param local - Refuses requests to other host names, which is how a web page would reach a local port. */
export function createService(model: TabularModel, local = true): FastifyInstance {
  const service = Fastify({
    bodyLimit: LIMITS.bytes,
    requestTimeout: 30_000,
    // A misspelt "given" must not be dropped in silence.
    ajv: { customOptions: { removeAdditional: false, coerceTypes: false, allowUnionTypes: true } },
  });

  const bytes = model.toBytes();
  const light = new Lane(bytes, LIMITS.waiting.light);
  const heavy = new Lane(bytes, LIMITS.waiting.heavy);
  const columns = new Set(model.schema.map(({ name }) => name));

  service.addHook("onClose", () => Promise.all([light.close(), heavy.close()]));
  service.addHook("onRequest", async ({ hostname }, reply) => {
    if (local && !LOCAL_NAMES.includes(hostname))
      await reply
        .code(403)
        .send({ code: "foreign-host", message: "Address this service as localhost." });
  });
  service.setErrorHandler((error: FastifyError, _, reply) => {
    if (error instanceof Refusal)
      return reply.code(error.status).send({ code: error.code, message: error.message });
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
  service.get("/openapi.json", async () => OPENAPI);
  for (const [path, { body }] of Object.entries(ROUTES)) {
    service.post<{ Body: Question }>(
      path,
      { schema: { body } },
      async ({ body: question }, reply) => {
        const { event, given, rows = [], count = rows.length } = question;
        checkKeys(rows, columns);
        const values = measureConditions([event, given]);
        const lane = count <= LIGHT.rows && values <= LIGHT.values ? light : heavy;
        const answer = await lane.ask({ path, question });
        if ("fault" in answer) throw new Error(answer.fault);
        if ("code" in answer) throw new Refusal(422, answer.code, answer.message);
        return reply.type("application/json").send(answer.json);
      },
    );
  }
  return service;
}
