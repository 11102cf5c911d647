/**
 * The ResNet of Kingma, "Variational Inference & Deep Learning: A New Synthesis", 2017: three blocks of
 * stride 2, with one of stride 1 between them. Small first weights stand in for its weight normalisation.
 */
import { convolution, type Layer, tensorFlow } from "@tracta/neural";
import type { Architecture, ArchitectureRequest } from "../contracts.js";
import { activationOf, pyramid, type Stage, upsampling } from "./pyramid.js";

const CHANNELS = [16, 32, 32];
/** Of a block's last layer, so that each block starts near its shortcut. */
const SMALL = 0.3;

const chain =
  (...layers: readonly Layer[]): Layer =>
  (x) =>
    layers.reduce((value, layer) => layer(value), x);

const sum =
  (shortcut: Layer, branch: Layer): Layer =>
  (x) =>
    tensorFlow().add(shortcut(x), branch(x));

function keepingBlock(request: ArchitectureRequest, name: string, channels: number): Layer {
  const { weights, activation } = request;
  return sum(
    (x) => x,
    chain(
      activationOf(request),
      convolution(weights, `${name}.first`, channels, channels, { activation }),
      convolution(weights, `${name}.second`, channels, channels, { gain: SMALL }),
    ),
  );
}

const down: Stage = (request, at, [, , inputs], [, , outputs]) => {
  const { weights, activation } = request;
  const name = `encoder.level${at}`;
  const activate = activationOf(request);
  const halving = sum(
    convolution(weights, `${name}.shortcut`, inputs, outputs, { size: 2, stride: 2, bias: false }),
    chain(
      ...(at > 0 ? [activate] : []),
      convolution(weights, `${name}.first`, inputs, outputs, { stride: 2, activation }),
      convolution(weights, `${name}.second`, outputs, outputs, { gain: SMALL }),
    ),
  );
  const isLast = at === CHANNELS.length - 1;
  return chain(halving, isLast ? activate : keepingBlock(request, `${name}.block`, outputs));
};

const up: Stage = (request, at, large, [, , inputs]) => {
  const { weights, activation } = request;
  const name = `decoder.level${at}`;
  const isFirst = at === CHANNELS.length - 1;
  const doubling = sum(
    upsampling(weights, `${name}.shortcut`, inputs, large, { size: 2 }),
    chain(
      ...(isFirst ? [] : [activationOf(request)]),
      convolution(weights, `${name}.first`, inputs, inputs, { activation }),
      upsampling(weights, `${name}.second`, inputs, large, { size: 3, gain: SMALL }),
    ),
  );
  return isFirst ? doubling : chain(keepingBlock(request, `${name}.block`, inputs), doubling);
};

export const residual: Architecture = pyramid(CHANNELS, down, up);
