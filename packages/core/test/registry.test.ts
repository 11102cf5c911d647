import { expect, test, vi } from "vitest";
import { createRegistry, defineExtensionPoint, TractaError } from "../src/index.js";

const Engine = defineExtensionPoint("engine");
const plugin = (name, ...offers) => ({
  name,
  apiVersion: 1,
  register(host) {
    for (const offer of offers) host.add(Engine, ...offer);
  },
});
const failure = (code, message) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });
const absent = () => {
  throw new TractaError("unavailable", "No device.");
};

test("an implementation loads once, on first use", async () => {
  const load = vi.fn(async () => "it");
  const registry = createRegistry([plugin("p", ["a", load])]);
  expect([registry.names(Engine), registry.pluginOf(Engine, "a")]).toEqual([["a"], "p"]);
  expect(load).not.toHaveBeenCalled();
  expect(await Promise.all([registry.get(Engine, "a"), registry.get(Engine, "a")])).toEqual([
    "it",
    "it",
  ]);
  expect(load).toHaveBeenCalledOnce();
});

test("a clash names both plugins", () => {
  const plugins = [plugin("first", ["a", absent]), plugin("second", ["a", absent])];
  expect(() => createRegistry(plugins)).toThrow(failure("plugin-error", /"second".*"first"/));
});

test("a malformed plugin or another API version is refused", () => {
  for (const bad of [null, {}, { ...plugin("p"), apiVersion: 2 }, plugin("p", ["a", 3])]) {
    expect(() => createRegistry([bad])).toThrow(failure("plugin-error", /plugin/i));
  }
});

test("an unknown name lists the known ones", async () => {
  const registry = createRegistry([plugin("p", ["a", absent], ["b", absent])]);
  await expect(registry.get(Engine, "toString")).rejects.toEqual(
    failure("unknown-name", /"a", "b"/),
  );
});

test("a failure names its plugin, and a name never falls back", async () => {
  const broken = () => Promise.reject(new Error("Oops\n  at somewhere"));
  const registry = createRegistry([
    plugin("p", ["a", broken], ["b", absent], ["c", () => 1, { priority: 1 }]),
  ]);
  await expect(registry.get(Engine, "a")).rejects.toEqual(failure("plugin-error", /"p".*Oops$/));
  await expect(registry.get(Engine, "b")).rejects.toEqual(failure("unavailable", /"p".*No device/));
});

test("choice takes the best that works, and tells why it passed over the rest", async () => {
  const slow = vi.fn(() => "slow");
  const registry = createRegistry([
    plugin(
      "p",
      ["slow", slow, { priority: 0 }],
      ["good", () => "good", { priority: 1 }],
      ["emulated", () => "emulated", { priority: 2, passOver: (it) => `It is ${it}.` }],
      ["absent", absent, { priority: 3 }],
      ["manual", () => "manual"],
    ),
  ]);
  expect(await registry.choose(Engine)).toBe("good");
  expect(slow).not.toHaveBeenCalled();
  expect(await registry.get(Engine, "emulated")).toBe("emulated");
  expect((await registry.describe()).map((it) => [it.available, it.chosen, it.reason])).toEqual([
    [true, false, '"good" is preferred.'],
    [true, true, undefined],
    [true, false, "It is emulated."],
    [false, false, "No device."],
    [true, undefined, undefined],
  ]);
});

test("with nothing to choose, the error gives the reasons", async () => {
  const registry = createRegistry([plugin("p", ["a", absent, { priority: 1 }])]);
  await expect(registry.choose(Engine)).rejects.toEqual(failure("unavailable", /"a": No device/));
});
