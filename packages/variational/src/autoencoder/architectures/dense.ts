import { dense, type Layer, perceptron } from "@tracta/neural";
import { sizeOf } from "@tracta/numerics";
import type { Architecture, ArchitectureRequest } from "../contracts.js";

/** Dense layers, each with the activation. */
export function stack(
  { weights, activation, hidden }: ArchitectureRequest,
  name: string,
  inputs: number,
  widths = hidden,
): Layer {
  const layers = widths.map((width, at) =>
    dense(weights, `${name}.${at}`, widths[at - 1] ?? inputs, width, { activation }),
  );
  return (x) => layers.reduce((value, layer) => layer(value), x);
}

export const plain: Architecture = {
  encoder(request) {
    const inputs = sizeOf(request.shape) + request.given;
    return { features: request.hidden.at(-1) ?? inputs, layer: stack(request, "encoder", inputs) };
  },
  decoder: ({ weights, code, given, hidden, start, activation }) =>
    perceptron(weights, "decoder", [code + given, ...hidden.toReversed(), start.length], {
      activation,
      bias: start,
    }),
};
