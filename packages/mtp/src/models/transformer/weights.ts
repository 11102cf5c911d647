/** Streams a checkpoint into the kernels' memory, so that the weights are held only once. */
import { isRecord, quote, quoteList, type Task, type TractaError } from "@tracta/core";
import { TensorFormat } from "@tracta/kernels/tensors";
import type { Matrix, Workspace } from "../../compute/workspace.js";
import type { ModelFiles, Precision } from "../contract.js";
import { damaged, lacking, readJson } from "../files.js";
import { readSafetensors, type StoredTensor } from "../safetensors.js";
import {
  type Architecture,
  EMBEDDING,
  type TensorRole,
  type TransformerConfig,
  UNEMBEDDING,
} from "./architecture.js";

/** Where a part of the network lies: as it is at `address`, or packed as `matrix`. */
export interface Place {
  readonly shape: readonly number[];
  readonly address: number;
  readonly matrix?: Matrix;
}

export interface WeightsPlan {
  readonly architecture: Architecture;
  readonly config: TransformerConfig;
  readonly roles: ReadonlyMap<string, TensorRole>;
  readonly precision: Precision;
}

/** A tensor, and the row of its part at which it starts. */
interface Target extends TensorRole {
  readonly name: string;
  readonly offset: number;
}

const WEIGHTS = "model.safetensors";
const SLAB_WORDS = 2 ** 18;

function placeTensors(
  space: Workspace,
  { roles, precision }: WeightsPlan,
): { places: Map<string, Place>; targets: Map<string, Target> } {
  const wholes = new Map<string, TensorRole>();
  const targets = new Map<string, Target>();
  for (const [name, role] of roles) {
    const offset = wholes.get(role.part)?.shape[0] ?? 0;
    targets.set(name, { ...role, name, offset });
    wholes.set(role.part, { ...role, shape: role.shape.with(0, offset + role.shape[0]) });
  }
  const places = new Map<string, Place>();
  for (const [part, { shape, rows }] of wholes) {
    const [lines, line = 1] = shape;
    if (rows === "plain") {
      places.set(part, { shape, address: space.allocate(lines * line) });
      continue;
    }
    const matrix =
      rows === "outputs"
        ? space.matrix(line, lines, precision)
        : space.matrix(lines, line, precision);
    places.set(part, { shape, address: matrix.address, matrix });
  }
  return { places, targets };
}

const mix = (hash: number, word: number): number =>
  Math.imul(((hash << 13) | (hash >>> 19)) ^ word, 0x9e3779b1);

async function shardsOf(files: ModelFiles, task: Task): Promise<string[]> {
  const name = `${WEIGHTS}.index.json`;
  const index = await readJson(files, name, task.asOptions());
  if (!index) {
    throw lacking(
      files,
      WEIGHTS,
      "Weights in other formats are not read: save them as safetensors.",
    );
  }
  const shards = [...new Set(Object.values(isRecord(index.weight_map) ? index.weight_map : {}))];
  if (shards.every((shard) => /^\w[\w.-]*$/.test(String(shard)))) return shards.map(String);
  throw damaged(files, name, "names a file outside its folder");
}

export async function loadWeights(
  files: ModelFiles,
  plan: WeightsPlan,
  space: Workspace,
  task: Task,
): Promise<{ places: Map<string, Place>; fingerprint: string }> {
  const { architecture, config } = plan;
  const { places, targets } = placeTensors(space, plan);
  // With small pages, a pass of several rows waits for the translation of addresses.
  space.preferHugePages();
  const longest = Math.max(3 * config.width, config.inner, config.heads * config.headSize);
  const readWords = Math.max(SLAB_WORDS, longest);
  const slabWords = readWords + TensorFormat.scaleGroup * longest;
  const slab = space.borrow(slabWords);
  const hashes = new Map<string, number>();

  function put({ part, offset, shape, rows }: Target, first: number, count: number): void {
    const { address, matrix } = places.get(part) as Place;
    const line = shape[1] ?? 1;
    if (matrix) space.pack(matrix, slab, offset + first, count, rows === "outputs");
    else space.floats.copyWithin(address + (offset + first) * line, slab, slab + count * line);
  }

  /**
   * Gives a hash of a sample of the values: a fine-tuned model differs in nearly all of them.
   * Saved heads hold it, so neither the sample nor the steps of reading may change.
   */
  async function take(tensor: StoredTensor, into: readonly Target[]): Promise<number> {
    const [lines, line = 1] = tensor.shape;
    const most = Math.floor(readWords / line);
    let hash = 1;
    let done = 0;
    for (let first = 0; first < lines; first += most) {
      const end = Math.min(first + most, lines);
      const start = slab + (first - done) * line;
      await tensor.read(space.view(start, (end - first) * line));
      for (let at = 0; at < (end - first) * line; at += line > 1 ? 127 : 1) {
        hash = mix(hash, space.integers[start + at]);
      }
      // Rows that share a scale are packed together, so some wait in the slab for the next step.
      const ready = end < lines ? end - (end % TensorFormat.scaleGroup) : end;
      for (const target of into) put(target, done, ready - done);
      space.floats.copyWithin(slab, slab + (ready - done) * line, slab + (end - done) * line);
      done = ready;
      await task.pause();
    }
    return hash;
  }

  const embedding = [...targets.values()].find(({ part }) => part === EMBEDDING) as Target;
  const bare = (name: string): string =>
    name.startsWith(architecture.prefix) ? name.slice(architecture.prefix.length) : name;
  /** Of tensors that were one in memory, a checkpoint holds only one, under any of their names. */
  function targetsOf({ name, aliases }: StoredTensor): Target[] {
    const names = new Set([name, ...aliases].map(bare));
    if (config.tied && names.has(UNEMBEDDING) && !hashes.has(embedding.name))
      names.add(embedding.name);
    return [...names].flatMap((each) => targets.get(each) ?? []);
  }

  // Progress tells of the download, and then without a fraction of the much shorter reading.
  const single = await files.open(WEIGHTS, task.asOptions());
  for (const shard of single ? [WEIGHTS] : await shardsOf(files, task)) {
    const fault = (text: string, cut?: boolean): TractaError => damaged(files, shard, text, cut);
    const file = single ?? (await files.open(shard, task.asOptions()));
    if (!file) throw lacking(files, shard, "Copy all the files of the model.");
    task.report("reading the weights");
    for await (const tensor of readSafetensors(file, fault)) {
      const name = bare(tensor.name);
      if (Number(/^\w+\.(\d+)\./.exec(name)?.[1]) >= config.layers) {
        throw fault(
          `holds ${quote(name)}, but config.json says that ${architecture.layersKey} is ${config.layers}`,
        );
      }
      const into = targetsOf(tensor);
      if (into.length === 0) continue;
      const misfit = into.find(({ shape }) => String(shape) !== String(tensor.shape));
      if (misfit) {
        throw fault(
          `gives ${quote(name)} the shape [${tensor.shape}], but config.json implies [${misfit.shape}]`,
        );
      }
      const hash = await take(tensor, into);
      for (const target of into) hashes.set(target.name, hash);
    }
  }
  space.release(slab, slabWords);
  const names = [...targets.keys()];
  const absent = names.filter((name) => !hashes.has(name));
  if (absent.length > 0) throw damaged(files, WEIGHTS, `lacks ${quoteList(absent, 3)}`);
  const halves = [names, names.toReversed()].map((order) =>
    order.reduce((hash, name) => mix(hash, hashes.get(name) ?? 0), config.heads),
  );
  const fingerprint = halves.map((half) => (half >>> 0).toString(16).padStart(8, "0")).join("");
  return { places, fingerprint };
}
