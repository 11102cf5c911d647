import { LIMITS } from "./limits.js";
import { listOf, objectOf, ROUTES, TEXT } from "./routes.js";

const json = (schema: object): object => ({ "application/json": { schema } });
const response = (description: string, schema: object): object => ({
  description,
  content: json(schema),
});

const REFUSAL = { $ref: "#/components/schemas/Refusal" };
const FOREIGN = {
  403: response("The service is local, and was addressed by another name.", REFUSAL),
};
const REFUSALS = {
  400: response("The request is malformed, or past a limit.", REFUSAL),
  ...FOREIGN,
  413: response(`The body is past ${LIMITS.bytes} bytes.`, REFUSAL),
  422: response("The model cannot answer it.", REFUSAL),
  503: response(
    `Too many requests are waiting, or it had no answer within ${LIMITS.seconds} seconds.`,
    REFUSAL,
  ),
};
const MODEL = objectOf({
  rows: { type: "integer" },
  columns: listOf(objectOf({ name: TEXT, kind: TEXT, labels: listOf(TEXT) })),
});

const questions = Object.entries(ROUTES).map(([path, { summary, body, answer }]) => {
  const requestBody = { required: true, content: json(body) };
  const responses = { 200: response("The answer.", answer), ...REFUSALS };
  return [path, { post: { operationId: path.slice(1), summary, requestBody, responses } }];
});

/** Made from the schemas that check the requests, so the two cannot part. */
export const OPENAPI: object = {
  openapi: "3.1.0",
  info: {
    title: "Tracta",
    version: "1",
    description: "Answers questions from a saved model of a table.",
  },
  paths: {
    "/model": {
      get: {
        operationId: "model",
        summary: "The model's columns",
        responses: { 200: response("The answer.", MODEL), ...FOREIGN },
      },
    },
    ...Object.fromEntries(questions),
  },
  components: { schemas: { Refusal: objectOf({ code: TEXT, message: TEXT }) } },
};
