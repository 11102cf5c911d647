import { CircuitBuilder, circuitBasics } from "@tracta/circuits";
import { Backend, ReferenceProgram } from "@tracta/circuits/backend";
import { createRegistry } from "@tracta/core";
import { expect, test } from "vitest";
import {
  differentiableCircuit,
  neuralModels,
  setUpTensorFlow,
  TensorBackend,
} from "../src/index.js";

function outside(plans) {
  const start = async (tf) => {
    await tf.setBackend("cpu");
    return "plain JavaScript";
  };
  const prepare = async (plan) => {
    plans.push(plan);
    return new ReferenceProgram(plan);
  };
  return {
    name: "outside",
    apiVersion: 1,
    register(host) {
      host.add(TensorBackend, "plain", () => ({ start }), { priority: 100 });
      host.add(Backend, "plain", () => ({ name: "plain", prepare }), { priority: 100 });
    },
  };
}

test("one outside plugin supplies the backend of tensors and of circuits", async () => {
  const plans = [];
  const registry = createRegistry([circuitBasics(), neuralModels(), outside(plans)]);
  const { tf, backend, device } = await setUpTensorFlow({ registry });
  expect([backend, device, tf.getBackend()]).toEqual(["plain", "plain JavaScript", "cpu"]);

  const builder = new CircuitBuilder([{ kind: "category", states: 2 }]);
  const circuit = await differentiableCircuit(
    builder.build(builder.categorical(0, [[0.25, 0.75]])),
    {
      registry,
    },
  );
  expect(plans).toHaveLength(1);
  const evidence = { rows: 1, columns: [Int32Array.of(1)] };
  const score = (logits) => tf.sum(circuit.logLikelihood({ logits, evidence }));
  const { value, grad } = tf.valueAndGrad(score)(circuit.initialLogits());
  expect(value.dataSync()[0]).toBeCloseTo(Math.log(0.75), 5);
  expect([...grad.dataSync()]).toEqual([expect.closeTo(-0.25, 5), expect.closeTo(0.25, 5)]);
});

test("auto goes on past a backend that fails to start, and tells why", async () => {
  const start = () => Promise.reject(new Error("It has no device."));
  const register = (host) =>
    host.add(TensorBackend, "broken", () => ({ start }), { priority: 100 });
  const registry = createRegistry([neuralModels(), { name: "broken", apiVersion: 1, register }]);
  const { backend, passedOver } = await setUpTensorFlow({ registry });
  expect(backend).not.toBe("broken");
  expect(passedOver.broken).toBe("It has no device.");
  await expect(setUpTensorFlow({ registry, backend: "broken" })).rejects.toThrow("no device");
});
