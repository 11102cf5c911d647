/** Streams a checkpoint into the kernels' memory, so that the weights are held only once. */
import { isRecord, quote, quoteList, type Task, type TractaError } from "@tracta/core";
import type { Matrix, Workspace } from "../../compute/workspace.js";
import type { ModelFiles } from "../contract.js";
import { damaged, lacking, readJson } from "../files.js";
import { readSafetensors, type StoredTensor } from "../safetensors.js";
import { type Gpt2Config, PROJECTIONS, projectionShapes } from "./config.js";

/** Where a tensor lies: as it is at `address`, or packed as `matrix`. */
export interface Place {
  readonly shape: readonly number[];
  readonly address: number;
  readonly matrix?: Matrix;
  /** Whether the tensor's rows are the matrix's columns. */
  readonly transposed?: boolean;
}

const WEIGHTS = "model.safetensors";
const SLAB_WORDS = 2 ** 18;

/** The tensors of a model with their shapes, by their names in a checkpoint. */
export function tensorShapes(config: Gpt2Config): Map<string, number[]> {
  const { width, inner, vocabularySize } = config;
  const shapes = new Map([
    ["wte.weight", [vocabularySize, width]],
    ["wpe.weight", [config.contextLength, width]],
  ]);
  const norm = (name: string): unknown =>
    shapes.set(`${name}.weight`, [width]).set(`${name}.bias`, [width]);
  for (let layer = 0; layer < config.layers; layer++) {
    norm(`h.${layer}.ln_1`);
    norm(`h.${layer}.ln_2`);
    for (const [at, shape] of projectionShapes(width, inner).entries()) {
      const name = `h.${layer}.${PROJECTIONS[at]}`;
      shapes.set(`${name}.weight`, shape).set(`${name}.bias`, [shape[1]]);
    }
  }
  norm("ln_f");
  if (!config.tied) shapes.set("lm_head.weight", [vocabularySize, width]);
  return shapes;
}

function placeTensors(space: Workspace, config: Gpt2Config): Map<string, Place> {
  const places = new Map<string, Place>();
  for (const [name, shape] of tensorShapes(config)) {
    const [rows, columns = 1] = shape;
    const transposed = name === "wte.weight" || name === "lm_head.weight";
    if (shape.length === 1 || name === "wpe.weight") {
      places.set(name, { shape, address: space.allocate(rows * columns) });
    } else {
      const matrix = transposed ? space.matrix(columns, rows) : space.matrix(rows, columns);
      places.set(name, { shape, address: matrix.address, matrix, transposed });
    }
  }
  return places;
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
  config: Gpt2Config,
  space: Workspace,
  task: Task,
): Promise<{ places: Map<string, Place>; fingerprint: string }> {
  const places = placeTensors(space, config);
  const slabWords = Math.max(SLAB_WORDS, 3 * config.width, config.inner);
  const slab = space.borrow(slabWords);
  const hashes = new Map<string, number>();

  /** Gives a hash of a sample of the values: a fine-tuned model differs in nearly all of them. */
  async function take(tensor: StoredTensor, place: Place): Promise<number> {
    const [lines, line = 1] = place.shape;
    const most = Math.floor(slabWords / line);
    let hash = 1;
    for (let first = 0; first < lines; first += most) {
      const count = Math.min(most, lines - first);
      const start = place.matrix ? slab : place.address + first * line;
      await tensor.read(space.view(start, count * line));
      for (let at = 0; at < count * line; at += line > 1 ? 127 : 1) {
        hash = mix(hash, space.integers[start + at]);
      }
      if (place.matrix) space.pack(place.matrix, slab, first, count, place.transposed ?? false);
      await task.pause();
    }
    return hash;
  }

  // Progress tells of the download, and then without a fraction of the much shorter reading.
  const single = await files.open(WEIGHTS, task.asOptions());
  for (const shard of single ? [WEIGHTS] : await shardsOf(files, task)) {
    const fault = (text: string): TractaError => damaged(files, shard, text);
    const file = single ?? (await files.open(shard, task.asOptions()));
    if (!file) throw lacking(files, shard, "Copy all the files of the model.");
    task.report("reading the weights");
    for await (const tensor of readSafetensors(file, fault)) {
      const name = tensor.name.replace(/^transformer\./, "");
      const place = places.get(name);
      if (Number(/^h\.(\d+)\./.exec(name)?.[1]) >= config.layers) {
        throw fault(`holds ${quote(name)}, but config.json says that n_layer is ${config.layers}`);
      }
      if (!place) continue;
      if (String(tensor.shape) !== String(place.shape)) {
        throw fault(
          `gives ${quote(name)} the shape [${tensor.shape}], but config.json implies [${place.shape}]`,
        );
      }
      hashes.set(name, await take(tensor, place));
    }
  }
  space.release(slab, slabWords);
  const names = [...places.keys()];
  const absent = names.filter((name) => !hashes.has(name));
  if (absent.length > 0) throw damaged(files, WEIGHTS, `lacks ${quoteList(absent, 3)}`);
  const halves = [names, names.toReversed()].map((order) =>
    order.reduce((hash, name) => mix(hash, hashes.get(name) ?? 0), config.heads),
  );
  const fingerprint = halves.map((half) => (half >>> 0).toString(16).padStart(8, "0")).join("");
  return { places, fingerprint };
}
