/** The packages as users get them: packed, and installed outside the checkout. It needs the registry. */
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import {
  launchChromium,
  needsChromium,
  penguinsCsv,
  repositoryRoot,
  serveFolder,
  temporaryFolder,
} from "@tracta/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { readPackages } from "../src/checks/packages.js";
import { addProbe, HOSTS } from "../src/hosts/hosts.js";
import { packAll } from "../src/tarballs.js";
import { blocksOf, output } from "./examples.js";

const packages = readPackages(repositoryRoot);
const tool = (name, owner = ".") => join(repositoryRoot, owner, "node_modules/.bin", name);
const NPM_INSTALL = ["install", "--no-audit", "--no-fund", "--prefer-offline"];

describe.skipIf(!process.env.TRACTA_REQUIRE_TOOLS)(
  "installing (needs TRACTA_REQUIRE_TOOLS=1)",
  { timeout: 1_200_000 },
  () => {
    let [scratch, tarballs, overrides] = [];
    beforeAll(() => {
      scratch = temporaryFolder();
      tarballs = packAll(repositoryRoot, scratch.file("tarballs"));
      overrides = Object.fromEntries(
        Object.entries(tarballs).map(([name, path]) => [name, `file:${path}`]),
      );
    });
    afterAll(() => scratch[Symbol.dispose]());

    function project(name, manifest = {}) {
      const folder = scratch.file(name);
      mkdirSync(folder, { recursive: true });
      writeFileSync(
        join(folder, "package.json"),
        JSON.stringify({
          name: `user-of-${basename(name)}`,
          private: true,
          type: "module",
          ...manifest,
        }),
      );
      writeFileSync(join(folder, "penguins.csv"), penguinsCsv());
      return folder;
    }

    /** From the command, from strict TypeScript, from JavaScript and from a bundle. */
    async function doMainJob(folder) {
      const tracta = (...given) => output(folder, "npx", "--no", "tracta", ...given);
      await tracta("fit", "penguins.csv", "-o", "model.tracta", "--effort", "quick");
      expect(
        JSON.parse(
          await tracta(
            "query",
            "model.tracta",
            "--event",
            "species=Gentoo",
            "--given",
            "body_mass_g>=5000",
            "--json",
          ),
        ).probability,
      ).toBeGreaterThan(0.9);
      cpSync(new URL("fixtures/consumer", import.meta.url), folder, { recursive: true });
      await output(
        folder,
        tool("tsc"),
        "--strict",
        "--module",
        "nodenext",
        "--target",
        "es2023",
        "--skipLibCheck",
        "false",
        "main.ts",
      );
      const answer = { probability: expect.closeTo(1, 1) };
      expect(JSON.parse(await output(folder, process.execPath, "main.js"))).toMatchObject({
        ...answer,
        backend: "native",
      });

      await output(folder, tool("vite", "apps/playground"), "build", "--logLevel", "error");
      const [host, browser] = [await serveFolder(join(folder, "dist")), await launchChromium()];
      try {
        const page = await browser.newPage();
        const printed = page.waitForEvent("console", (message) => message.text().startsWith("{"));
        await page.goto(host.url);
        expect(JSON.parse((await printed).text())).toMatchObject({ ...answer, backend: "wasm" });
      } finally {
        await browser.close();
        await host.close();
      }
    }

    test.for(packages.map(({ manifest }) => [manifest.name, manifest]))(
      "%s is packed whole",
      async ([name, manifest]) => {
        expect(manifest).toMatchObject({
          license: "MIT",
          engines: { node: ">=20.19" },
          description: expect.any(String),
        });
        expect(
          Object.keys(manifest.scripts).filter((script) => /install|prepare/.test(script)),
        ).toEqual([]);
        const files = (await output(scratch.path, "tar", "-tzf", tarballs[name])).split("\n");
        expect(files).toEqual(expect.arrayContaining(["package/LICENSE", "package/README.md"]));
        expect(files.filter((file) => /^package\/(test|src|api)\//.test(file))).toEqual([]);
        await output(
          scratch.path,
          tool("publint", "tooling/build"),
          "run",
          "--strict",
          tarballs[name],
        );
        await output(
          scratch.path,
          tool("attw", "tooling/build"),
          "--profile",
          "esm-only",
          tarballs[name],
        );
      },
    );

    test("the tarballs do the main job without TensorFlow.js, also in bundles", async (context) => {
      needsChromium(context);
      const { tracta, ...others } = overrides;
      const folder = project("main", { dependencies: { tracta }, overrides: others });
      await output(folder, "npm", ...NPM_INSTALL);
      expect(existsSync(join(folder, "node_modules/@tracta/tabular"))).toBe(true);
      expect(existsSync(join(folder, "node_modules/@tensorflow"))).toBe(false);
      await doMainJob(folder);

      addProbe(folder);
      for (const [name, { packages, expected, run }] of Object.entries(HOSTS)) {
        if (packages.length > 0) continue;
        const outcome = await run(folder);
        expect({ ...outcome, warnings: outcome.warnings?.length }, name).toEqual(expected);
      }
    });

    test("so does an install from git", async (context) => {
      needsChromium(context);
      if (!existsSync(join(repositoryRoot, ".git")))
        context.skip("This copy is no git repository.");
      const folder = project("from-git");
      await output(
        folder,
        "npm",
        ...NPM_INSTALL,
        `tracta@git+${pathToFileURL(repositoryRoot).href.replace(/\/$/, "")}`,
      );
      await doMainJob(folder);

      const entries = packages.flatMap(({ manifest: { name, exports } }) =>
        Object.keys(exports).map((entry) => name.replace("@", "") + entry.slice(1)),
      );
      const program = `for (const entry of ${JSON.stringify(entries)})
        if (Object.keys(await import(entry)).length === 0) throw new Error(entry);
        console.log((await import("tracta/data")).Table === (await import("tracta")).Table);`;
      writeFileSync(join(folder, "entries.js"), program);
      expect((await output(folder, process.execPath, "entries.js")).trim()).toBe("true");
    });

    test("each README's example runs with only its package and what that declares", async () => {
      // With pnpm, a project sees only its own dependencies. TensorFlow.js needs some of its own hoisted.
      const root = project("alone");
      writeFileSync(
        join(root, "pnpm-workspace.yaml"),
        JSON.stringify({
          packages: ["*"],
          hoistPattern: ["*", "!@tracta/*", "!tracta"],
          overrides,
        }),
      );
      const folders = packages.map(({ folder, manifest }) => {
        const [example] = blocksOf(join(folder, "README.md"), "js");
        const declared = Object.entries({ ...manifest.dependencies, ...manifest.peerDependencies });
        const needed = declared.filter(
          ([name]) =>
            example.includes(`"${name}`) || /^@tensorflow\/tfjs(-backend-wasm)?$/.test(name),
        );
        const own = project(`alone/${basename(folder)}`, {
          dependencies: Object.fromEntries(
            [[manifest.name, "*"], ...needed].map(([name, range]) => [
              name,
              overrides[name] ?? range,
            ]),
          ),
        });
        writeFileSync(join(own, "example.js"), example);
        return own;
      });
      await output(
        root,
        tool("pnpm"),
        "install",
        "--no-frozen-lockfile",
        "--prefer-offline",
        "--ignore-scripts",
      );
      for (const folder of folders)
        expect((await output(folder, process.execPath, "example.js")).trim(), folder).not.toBe("");
    });

    test("a release gives every package a version and a changelog, as a dry run", async () => {
      const root = project("release");
      for (const file of [".changeset", "pnpm-workspace.yaml"])
        cpSync(join(repositoryRoot, file), join(root, file), { recursive: true });
      for (const { folder, manifest } of packages)
        project(`release/packages/${basename(folder)}`, { ...manifest, private: false });
      await output(root, tool("changeset"), "version");
      for (const { folder, manifest } of packages) {
        const copy = join(root, "packages", basename(folder));
        expect(
          JSON.parse(readFileSync(join(copy, "package.json"), "utf8")).version,
          manifest.name,
        ).not.toMatch(/^0\.0\.0$/);
        expect([copy, folder].some((place) => existsSync(join(place, "CHANGELOG.md")))).toBe(true);
      }
      expect(
        await output(root, "npm", "publish", "--dry-run", "--force", "--json", tarballs.tracta),
      ).toContain("bin/tracta.js");
    });
  },
);
