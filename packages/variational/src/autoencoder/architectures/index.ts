import { convolutional } from "./convolutional.js";
import { plain } from "./dense.js";
import { residual } from "./residual.js";

export const ARCHITECTURES = { dense: plain, convolutional, residual };
