import { setUpTensorFlow, type TensorFlow } from "@tracta/neural";

/** On the CPU, where the frozen model is, since every step exchanges tensors with it. */
export async function setUpTraining(backend?: string): Promise<TensorFlow> {
  const wasm = (): ReturnType<typeof setUpTensorFlow> => setUpTensorFlow({ backend: "wasm" });
  return (await (backend === "wasm" ? wasm() : setUpTensorFlow({ backend: "native" }).catch(wasm)))
    .tf;
}
