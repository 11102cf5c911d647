/**
 * TensorFlow.js records the copy of an output that a gradient will need before it records the
 * operation itself. An outer gradient then takes that copy for a constant, and is silently wrong.
 */

import type { Tensor } from "@tensorflow/tfjs";
import { unsupported } from "@tracta/core";
import type { TensorFlow } from "../tensorflow.js";

interface TapeNode {
  readonly kernelName: string;
  readonly inputs: Readonly<Record<string, Tensor>>;
  readonly outputs: readonly Tensor[];
  readonly gradient?: (dys: Tensor[]) => Record<string, () => Tensor>;
}

interface Recorder {
  readonly state: { readonly gradientDepth: number; readonly activeTape: TapeNode[] };
  addTapeNode(
    kernelName: string,
    inputs: TapeNode["inputs"],
    outputs: Tensor[],
    gradient: unknown,
    saved: Tensor[],
    attrs: unknown,
  ): void;
}

function refuse(): never {
  throw unsupported(
    "A gradient of a gradient cannot pass a custom gradient that saves a value of its own, as softmaxCrossEntropy does. Write that step with plain operations, such as tf.logSoftmax.",
  );
}

export function mendNestedGradients(tf: TensorFlow): void {
  const engine = tf.engine() as unknown as Recorder;
  const record = engine.addTapeNode.bind(engine);
  engine.addTapeNode = (kernelName, inputs, outputs, gradient, saved, attrs) => {
    record(kernelName, inputs, outputs, gradient, saved, attrs);
    if (engine.state.gradientDepth < 2) return;
    const tape = engine.state.activeTape;
    for (const copy of saved ?? []) {
      const at = tape.findLastIndex((node) => node.outputs[0] === copy);
      const source = tape[at]?.inputs.x;
      if (!source || Object.values(inputs).includes(source)) continue;
      const [copying] = tape.splice(at, 1);
      tape.push(outputs.includes(source) ? copying : { ...copying, inputs, gradient: refuse });
    }
  };
}
