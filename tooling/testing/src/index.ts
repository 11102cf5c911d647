export { findChromium, launchChromium } from "./chromium.js";
export { expectClose } from "./close.js";
export { factTables } from "./fact-tables.js";
export { launchFirefox } from "./firefox.js";
export { dataFile, repositoryRoot, temporaryFolder } from "./folders.js";
export { type GoodnessOfFit, goodnessOfFit } from "./goodness-of-fit.js";
export {
  needsChromium,
  needsData,
  needsFirefox,
  needsHub,
  needsPeer,
  needsWebGpu,
  type Skippable,
} from "./needs.js";
export { nextOrdersCsv, ordersCsv } from "./orders.js";
export { type PeerArray, type PeerOptions, runPython } from "./peer.js";
export { penguinsCsv } from "./penguins.js";
export {
  needsPostgres,
  POSTGRES_PASSWORD,
  type PostgresServer,
  startPostgres,
} from "./postgres.js";
export { preparePython } from "./python.js";
export { freePort, needsRedis, REDIS_PASSWORD, type RedisServer, startRedis } from "./redis.js";
export { type StaticHost, serveFolder } from "./static-host.js";
export { SWIFTSHADER_ARGUMENTS, useSwiftShader } from "./swiftshader.js";
