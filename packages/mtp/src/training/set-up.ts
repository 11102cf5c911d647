import { setUpTensorFlow, type TensorFlow } from "@tracta/neural";

/** On the CPU, where the frozen model is, since every step exchanges tensors with it. */
export async function setUpTraining(backend?: string): Promise<TensorFlow> {
  return (await setUpTensorFlow({ backend: backend === "wasm" ? "wasm" : "cpu" })).tf;
}
