export { supportOf } from "./psdd/base.js";
export { psddToCircuit } from "./psdd/circuit.js";
export { fitPsdd } from "./psdd/fit.js";
export { psddFromCircuit } from "./psdd/from-circuit.js";
export {
  countElements,
  type Psdd,
  type PsddDecision,
  type PsddNode,
  type PsddTerminal,
  psddFromSdd,
} from "./psdd/psdd.js";
export { checkPsdd } from "./psdd/validate.js";
