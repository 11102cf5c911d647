/** The networks of Kim, "Interpretable Models in Probabilistic Machine Learning", 2019. */
import { convolution } from "@tracta/neural";
import type { Architecture } from "../contracts.js";
import { activationOf, pyramid, upsampling } from "./pyramid.js";

export const convolutional: Architecture = pyramid(
  [32, 32, 64, 64],
  ({ weights, activation }, at, large, small) =>
    convolution(weights, `encoder.filter${at}`, large[2], small[2], {
      size: 4,
      stride: 2,
      activation,
    }),
  (request, at, large, small) => {
    const layer = upsampling(request.weights, `decoder.filter${at}`, small[2], large, { size: 4 });
    const activate = activationOf(request);
    return at === 0 ? layer : (x) => activate(layer(x));
  },
);
