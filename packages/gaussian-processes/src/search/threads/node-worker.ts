import { createTask } from "@tracta/core";
import { type Dense, loadDense } from "@tracta/numerics/dense";
import { BASE_KERNELS } from "../../kernels/base.js";
import { type Assessment, assess, type Parcel } from "../assess.js";

let dense: Dense | undefined;

export default async function work({
  problem,
  priors,
  backend,
  ...errand
}: Parcel): Promise<Assessment> {
  dense ??= await loadDense(backend);
  return assess({ dense, problem, priors, library: BASE_KERNELS, task: createTask() }, errand);
}
