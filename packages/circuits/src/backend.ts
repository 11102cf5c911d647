/** What the author of a backend or an executor needs. */
export {
  type Ability,
  Backend,
  Executor,
  type GaussianInput,
  type LevelledColumn,
  type PairCounter,
  type PassRequest,
  type PassResult,
  type Program,
  type ResidentEm,
  type Shard,
  type Trainers,
} from "./plan/contract.js";
export { type Plan, Step } from "./plan/plan.js";
export { ReferenceProgram } from "./plan/reference.js";
export type {
  Diffusion,
  EmSetup,
  EmStatistics,
  GaussianRule,
  TableRule,
} from "./plan/resident.js";
