import { type Plan, Step } from "@tracta/circuits/backend";
import type { Kernel } from "../shaders/module.js";
import { GROUP_THREADS, Op, TASK_WORDS, TILE } from "./format.js";
import { childrenOf, inputsOf, isLeaf, isTiled, type Layout } from "./layout.js";

/** About how many terms a thread should take on, where a step can be cut that finely. */
const THREAD_TERMS = 16;
/** A level with no more terms than this is not worth a dispatch of its own. */
const THIN_LEVEL = 32;
/** Drivers reset a device whose threads run for too long. */
const MOST_FUSED_TASKS = 512;

/** Runs `jobs` times `serial` tasks, from the word `first` of the plan's buffer on. */
export interface Dispatch {
  readonly kernel: Kernel;
  readonly first: number;
  /** How many may run side by side. */
  readonly jobs: number;
  /** How many tasks a job runs one after another. */
  readonly serial: number;
}

export interface Schedule {
  /** The layout's words, then the tasks. */
  readonly words: Uint32Array<ArrayBuffer>;
  readonly upward: readonly Dispatch[];
  readonly downward: readonly Dispatch[];
  readonly counting: readonly Dispatch[];
}

/** Tasks of which none needs another. */
class Level {
  readonly plain: number[] = [];
  readonly tiled: number[] = [];
  terms = 0;

  /** Cuts `size` outputs of `terms` terms each into tasks. */
  add(op: number, step: number, size: number, terms: number): void {
    const share = Math.ceil(THREAD_TERMS / terms);
    for (let from = 0; from < size; from += share)
      this.plain.push(op, step, from, Math.min(size, from + share));
    this.terms += size * terms;
  }

  addTiles(step: number, size: number, across = 0): void {
    for (let from = 0; from < size; from += TILE) this.tiled.push(0, step, from, across);
  }
}

/** The steps by their distance from the farthest leaf below them. */
function byHeight(plan: Plan): number[][] {
  const heights = new Int32Array(plan.steps.length);
  const groups: number[][] = [];
  for (let step = 0; step < heights.length; step++) {
    for (const child of childrenOf(plan, step))
      heights[step] = Math.max(heights[step], heights[child] + 1);
    groups[heights[step]] ??= [];
    groups[heights[step]].push(step);
  }
  return groups;
}

function upwardLevel(plan: Plan, steps: readonly number[]): Level {
  const level = new Level();
  for (const step of steps) {
    const units = plan.units[step];
    if (isLeaf(plan, step)) level.add(Op.leaf, step, units, 1);
    else if (isTiled(plan, step)) level.addTiles(step, units);
    else if (plan.steps[step] === Step.sum) level.add(Op.sum, step, units, inputsOf(plan, step));
    else level.add(Op.product, step, units, childrenOf(plan, step).length);
  }
  return level;
}

function downwardLevels(plan: Plan, { parentCounts }: Layout, steps: readonly number[]): Level[] {
  const [gathering, spreading] = [new Level(), new Level()];
  for (const step of steps) {
    const [units, parents] = [plan.units[step], parentCounts[step]];
    if (parents !== 1) gathering.add(parents ? Op.gather : Op.seed, step, units, parents || 1);
    if (isTiled(plan, step)) spreading.addTiles(step, inputsOf(plan, step));
    else if (plan.steps[step] === Step.sum)
      spreading.add(Op.spread, step, inputsOf(plan, step), units);
  }
  return [gathering, spreading];
}

/** Orders a plan's work so that all like steps of a level share one dispatch. */
export function makeSchedule(plan: Plan, layout: Layout): Schedule {
  const tasks: number[] = [];

  function emit(list: Dispatch[], kernel: Kernel, words: readonly number[], fused = false): void {
    const [first, count] = [layout.words.length + tasks.length, words.length / TASK_WORDS];
    for (const word of words) tasks.push(word);
    if (count > 0) list.push({ kernel, first, jobs: fused ? 1 : count, serial: fused ? count : 1 });
  }

  /** Rows never meet, so one thread can take its row through a run of thin levels. */
  function sequence(levels: readonly Level[], tileKernel: Kernel): Dispatch[] {
    const list: Dispatch[] = [];
    const run: number[] = [];
    for (const { plain, tiled, terms } of levels) {
      const thin = tiled.length === 0 && terms <= THIN_LEVEL;
      if (!thin || run.length >= MOST_FUSED_TASKS * TASK_WORDS)
        emit(list, "rowTasks", run.splice(0), true);
      if (thin) run.push(...plain);
      else emit(list, "rowTasks", plain);
      emit(list, tileKernel, tiled);
    }
    emit(list, "rowTasks", run, true);
    return list;
  }

  function counting(): Dispatch[] {
    const [tables, narrow, wide]: [number[], number[], Level] = [[], [], new Level()];
    for (const [step, kind] of plan.steps.entries()) {
      const units = plan.units[step];
      if (kind === Step.table) {
        for (let unit = 0; unit < units; unit++) tables.push(0, step, unit, 0);
      } else if (kind === Step.sum) {
        const inputs = inputsOf(plan, step);
        if (isTiled(plan, step)) {
          for (let input = 0; input < inputs; input += TILE) wide.addTiles(step, units, input);
        } else {
          for (let at = 0; at < units * inputs; at++)
            narrow.push(0, step, Math.floor(at / inputs), at % inputs);
        }
      }
    }
    const list: Dispatch[] = [];
    emit(list, "countTables", tables);
    emit(list, "countWeights", narrow);
    emit(list, "countTiles", wide.tiled);
    return list;
  }

  const groups = byHeight(plan);
  const rising = groups.map((steps) => upwardLevel(plan, steps));
  const falling = groups.toReversed().flatMap((steps) => downwardLevels(plan, layout, steps));
  const passes = {
    upward: sequence(rising, "sumTiles"),
    downward: sequence(falling, "spreadTiles"),
    counting: counting(),
  };
  const words = new Uint32Array(layout.words.length + tasks.length);
  words.set(layout.words);
  words.set(tasks, layout.words.length);
  return { words, ...passes };
}

/** How many workgroups a dispatch takes on a batch. */
export function countGroups({ kernel, jobs }: Dispatch, rows: number): number {
  if (kernel === "sumTiles" || kernel === "spreadTiles") return jobs * Math.ceil(rows / TILE);
  if (kernel === "countTiles") return jobs;
  const overRows = kernel === "rowTasks" || kernel === "answer";
  return Math.ceil((overRows ? jobs * rows : jobs) / GROUP_THREADS);
}
