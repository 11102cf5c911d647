import { parseArgs } from "node:util";
import { load } from "tracta";
import { createService, LOCAL_NAMES } from "./service.js";

const USAGE = "Usage: main.ts MODEL [--port N] [--host ADDRESS]";

async function main(): Promise<void> {
  const {
    values: { host, port, help },
    positionals,
  } = parseArgs({
    allowPositionals: true,
    options: {
      host: { type: "string", default: "127.0.0.1" },
      port: { type: "string", default: "8080" },
      help: { type: "boolean" },
    },
  });
  if (help) return console.log(USAGE);
  if (positionals.length !== 1 || !/^\d+$/.test(port)) throw new Error(USAGE);
  const model = await load(positionals[0]);
  if (model.kind !== "tabular") throw new Error(`${positionals[0]} holds no model of a table.`);
  const service = createService(model, LOCAL_NAMES.includes(host)).addHook("onClose", () =>
    model.dispose(),
  );
  console.log(`Listening on ${await service.listen({ host, port: Number(port) })}`);
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void service.close());
}

await main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
