#!/usr/bin/env node
const argv = process.argv.slice(2);

// A plugin must share the program's modules, and so cannot join the bundle that starts quickly.
const isPlainQuery = argv[0] === "query" && !argv.some((word) => word.startsWith("--plugin"));
const quick = isPlainQuery
  ? await (await import("../dist/quick-query.js")).attempt(argv)
  : undefined;
process.exitCode = quick ?? (await (await import("../dist/cli.js")).main(argv));
