/** The bundlers and runtimes that the packed packages are tried under, and what each must give. */
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { launchChromium, repositoryRoot, serveFolder, temporaryFolder } from "@tracta/testing";

export interface Outcome {
  readonly backend: string;
  readonly threads: boolean;
  readonly warnings: readonly string[];
}

export interface Host {
  /** What must be installed beside Tracta. A host that needs nothing is tried in CI. */
  readonly packages: readonly string[];
  readonly expected: { backend: string; threads: boolean; warnings: number };
  /** @param project - Has Tracta installed, and the files of {@link addProbe}. */
  run(project: string): Promise<Outcome>;
}

export const addProbe = (project: string): void =>
  cpSync(new URL("../../hosts", import.meta.url), project, { recursive: true });

async function shell(folder: string, command: string): Promise<string> {
  const tools = [folder, repositoryRoot].map((root) => join(root, "node_modules/.bin"));
  const env = {
    ...process.env,
    PATH: [...tools, process.env.PATH].join(":"),
    NEXT_TELEMETRY_DISABLED: "1",
    DENO_NO_UPDATE_CHECK: "1",
    DO_NOT_TRACK: "1",
  };
  const options = { cwd: folder, env, timeout: 300_000, maxBuffer: 2 ** 26 };
  return (await promisify(execFile)("sh", ["-c", command], options)).stdout;
}

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

const outcomeIn = (output: string): Outcome => JSON.parse(/^\{".*$/m.exec(output)?.[0] ?? output);

/** Builds into a folder far from any `node_modules`, as a deployment is, and runs a file there. */
const bundleForNode =
  (build: string, file: string) =>
  async (project: string): Promise<Outcome> => {
    using out = temporaryFolder();
    await shell(project, build.replace("OUT", out.path));
    return outcomeIn(await shell(out.path, `node ${file}`));
  };

async function visit(folder: string): Promise<Outcome> {
  const host = await serveFolder(folder);
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    const printed = page.waitForEvent("console", {
      predicate: (message) => message.text().startsWith("{"),
      timeout: 300_000,
    });
    await page.goto(host.url);
    return outcomeIn((await printed).text());
  } finally {
    await browser.close();
    host.close();
  }
}

const bundleForPage =
  (build: string, policy?: string) =>
  async (project: string): Promise<Outcome> => {
    using out = temporaryFolder();
    const meta = policy ? `<meta http-equiv="Content-Security-Policy" content="${policy}">` : "";
    const page = `<!doctype html>${meta}<script type="module" src="./main.js"></script>`;
    for (const folder of [project, out.path]) write(join(folder, "index.html"), page);
    await shell(project, build.replace("OUT", out.path));
    return await visit(out.path);
  };

const runWith =
  (command: string) =>
  async (project: string): Promise<Outcome> =>
    outcomeIn(await shell(project, command));

/** A page that is rendered on the server as it is built, or one that runs the probe in the browser. */
const buildWithNext =
  (side: "server" | "page") =>
  async (project: string): Promise<Outcome> => {
    const app = join(project, `next-${side}`);
    const probe = 'import { probe } from "../../probe.js";';
    write(join(app, "next.config.js"), 'export default { output: "export" };');
    write(
      join(app, "app/layout.js"),
      "export default ({ children }) => <html><body>{children}</body></html>;",
    );
    write(
      join(app, "app/page.js"),
      side === "server"
        ? `${probe} export default async function Page() { console.log("\\n" + await probe()); return null; }`
        : `"use client"; import { useEffect } from "react"; ${probe} export default function Page() { useEffect(() => void probe().then(console.log), []); return null; }`,
    );
    const output = await shell(project, `next build next-${side}`);
    return side === "server" ? outcomeIn(output) : visit(join(app, "out"));
  };

const NATIVE = { backend: "native", threads: true, warnings: 0 };
const WASM = { backend: "wasm", threads: true, warnings: 0 };
const ESBUILD = "esbuild main.js --bundle --log-level=error";
const ESBUILD_PAGE = `${ESBUILD} --format=esm --outdir=OUT`;
const WEBPACK = ["webpack@5", "webpack-cli@6"];
const NEXT = ["next@16", "react@19", "react-dom@19"];
const WASM_POLICY = "default-src 'self' 'wasm-unsafe-eval'";

export const HOSTS: Readonly<Record<string, Host>> = {
  "esbuild for Node, as ESM": {
    packages: [],
    expected: NATIVE,
    run: bundleForNode(
      `${ESBUILD} --platform=node --format=esm --outfile=OUT/main.mjs`,
      "main.mjs",
    ),
  },
  "esbuild for Node, as CommonJS": {
    packages: [],
    expected: NATIVE,
    run: bundleForNode(`${ESBUILD} --platform=node --outfile=OUT/main.cjs`, "main.cjs"),
  },
  "esbuild for a page": { packages: [], expected: WASM, run: bundleForPage(ESBUILD_PAGE) },
  "esbuild, under default-src 'self' 'wasm-unsafe-eval'": {
    packages: [],
    expected: { backend: "wasm", threads: false, warnings: 1 },
    run: bundleForPage(ESBUILD_PAGE, WASM_POLICY),
  },
  "esbuild, under default-src 'self'": {
    packages: [],
    expected: { backend: "reference", threads: false, warnings: 1 },
    run: bundleForPage(ESBUILD_PAGE, "default-src 'self'"),
  },
  "webpack for Node": {
    packages: WEBPACK,
    expected: NATIVE,
    run: bundleForNode(
      "webpack ./main.js --mode production --target node -o OUT --output-filename main.cjs --output-chunk-filename [id].cjs",
      "main.cjs",
    ),
  },
  "webpack for a page": {
    packages: WEBPACK,
    expected: WASM,
    run: bundleForPage("webpack ./main.js --mode production -o OUT"),
  },
  "Vite 6": { packages: ["vite@6"], expected: WASM, run: bundleForPage("vite build --outDir OUT") },
  "Vite 6, under default-src 'self' 'wasm-unsafe-eval'": {
    packages: ["vite@6"],
    expected: WASM,
    run: bundleForPage("vite build --outDir OUT", WASM_POLICY),
  },
  "Next.js on the server": { packages: NEXT, expected: NATIVE, run: buildWithNext("server") },
  "Next.js in a page": { packages: NEXT, expected: WASM, run: buildWithNext("page") },
  Bun: { packages: ["bun"], expected: NATIVE, run: runWith("bun main.js") },
  Deno: {
    packages: ["deno"],
    expected: NATIVE,
    run: runWith("deno run --allow-read --allow-env --allow-sys --allow-ffi main.js"),
  },
};
