/** Builds PSD nodes from nested descriptions, and checks their structure. */

import type { InputBlock } from "@tracta/circuits";
import { quote, type TractaError, unsupported } from "@tracta/core";
import { range } from "@tracta/numerics";
import { isCount } from "../../files.js";
import { Kind, MOST_WIDTH } from "./layout.js";

type Matrix = readonly (readonly number[])[];

/** A vector of real functions with one scope. Any number in it may be negative, apart from precisions. */
export type PsdLayer =
  /** exp(-precision (x - centre)²), for each centre. */
  | {
      readonly kind: "kernels";
      readonly variable: number;
      readonly centres: readonly number[];
      readonly precisions: readonly number[];
    }
  /** A row for each unit, with a value for each state of a category. */
  | { readonly kind: "table"; readonly variable: number; readonly values: Matrix }
  /** A row for each unit, with a weight for each unit of each child in turn. */
  | { readonly kind: "sum"; readonly children: readonly PsdLayer[]; readonly weights: Matrix }
  /** Unit by unit, or every unit of the left with every unit of the right. */
  | { readonly kind: "product" | "kronecker"; readonly left: PsdLayer; readonly right: PsdLayer };

type Product = Extract<PsdLayer, { left: PsdLayer }>;

/** A layer in which each sum has one child, with its width and its sorted variables. */
interface Checked {
  readonly layer: PsdLayer;
  readonly width: number;
  readonly scope: readonly number[];
}

const unbuildable = (problem: string): TractaError =>
  unsupported(`A PSD node cannot be built, as ${problem}.`);

const isMatrix = (rows: Matrix, columns: number = rows?.[0]?.length): boolean =>
  Array.isArray(rows) &&
  rows.length > 0 &&
  columns > 0 &&
  rows.every((row) => row?.length === columns && row.every(Number.isFinite));

const widthOf = (layer: PsdLayer): number => {
  if (layer.kind === "kernels") return layer.centres.length;
  if (layer.kind === "table") return layer.values.length;
  if (layer.kind === "sum") return layer.weights.length;
  return widthOf(layer.left) * (layer.kind === "product" ? 1 : widthOf(layer.right));
};

function scopeOf(layer: PsdLayer): number[] {
  if ("variable" in layer) return [layer.variable];
  if (layer.kind === "sum") return scopeOf(layer.children[0]);
  return [...scopeOf(layer.left), ...scopeOf(layer.right)].sort((a, b) => a - b);
}

/** The sum that copies input `pick(unit)` to each unit. */
const picking = (
  layer: PsdLayer,
  units: number,
  pick: (unit: number) => number,
): PsdLayer & { kind: "sum" } => ({
  kind: "sum",
  children: [layer],
  weights: range(units).map((unit) =>
    range(widthOf(layer)).map((input) => Number(input === pick(unit))),
  ),
});

function factorsOf({ kind, left, right }: Product): [PsdLayer, PsdLayer] {
  if (kind === "product") return [left, right];
  const units = widthOf(left) * widthOf(right);
  const inner = widthOf(right);
  return [
    picking(left, units, (unit) => Math.floor(unit / inner)),
    picking(right, units, (unit) => unit % inner),
  ];
}

/** One layer with the units of two. It exists just if they follow the same vtree. */
function stack(a: PsdLayer, b: PsdLayer): PsdLayer {
  if (a.kind === "sum" || b.kind === "sum") {
    const [first, second] = [a, b].map((layer) =>
      layer.kind === "sum" ? layer : picking(layer, widthOf(layer), (unit) => unit),
    );
    const zeros = ({ weights }: typeof first): number[] => weights[0].map(() => 0);
    return {
      kind: "sum",
      children: [stack(first.children[0], second.children[0])],
      weights: [
        ...first.weights.map((row) => [...row, ...zeros(second)]),
        ...second.weights.map((row) => [...zeros(first), ...row]),
      ],
    };
  }
  if (a.kind === "kernels" && b.kind === "kernels")
    return {
      ...a,
      centres: [...a.centres, ...b.centres],
      precisions: [...a.precisions, ...b.precisions],
    };
  if (a.kind === "table" && b.kind === "table" && a.values[0].length === b.values[0].length)
    return { ...a, values: [...a.values, ...b.values] };
  if ("variable" in a || "variable" in b)
    throw unbuildable(`its leaves over variable ${scopeOf(a)} differ in kind or in states`);
  const [left, right] = factorsOf(a);
  const others = factorsOf(b);
  const match = others.findIndex((other) => String(scopeOf(other)) === String(scopeOf(left)));
  if (match < 0) {
    throw unbuildable(
      `its children are on different vtrees: one splits [${scopeOf(left)}] from the variables [${scopeOf(a)}], and another [${scopeOf(others[0])}]. Split them alike`,
    );
  }
  return {
    kind: "product",
    left: stack(left, others[match]),
    right: stack(right, others[1 - match]),
  };
}

function check(layer: PsdLayer): Checked {
  switch (layer?.kind) {
    case "kernels":
    case "table": {
      const fits =
        layer.kind === "table"
          ? isMatrix(layer.values)
          : isMatrix([layer.centres, layer.precisions]) &&
            layer.precisions.every((precision) => precision > 0);
      if (!fits || !isCount(layer.variable, 0))
        throw unbuildable(
          `its leaf over variable ${layer.variable} needs lists of finite numbers of one length, and positive precisions`,
        );
      return { layer, width: widthOf(layer), scope: [layer.variable] };
    }
    case "sum": {
      const children = (layer.children ?? []).map(check);
      const inputs = children.reduce((sum, { width }) => sum + width, 0);
      if (!isMatrix(layer.weights, inputs))
        throw unbuildable(`a sum over ${inputs} units needs rows of ${inputs} finite weights`);
      const [{ scope }] = children;
      const stray = children.find((child) => String(child.scope) !== String(scope));
      if (stray)
        throw unbuildable(
          `it is not smooth: a sum has children over the variables [${scope}] and [${stray.scope}]`,
        );
      const child = children.map((own) => own.layer).reduce(stack);
      return { layer: { ...layer, children: [child] }, width: layer.weights.length, scope };
    }
    case "product":
    case "kronecker": {
      const left = check(layer.left);
      const right = check(layer.right);
      const scope = [...left.scope, ...right.scope].sort((a, b) => a - b);
      const shared = scope.find((variable, at) => variable === scope[at + 1]);
      if (shared !== undefined)
        throw unbuildable(
          `it is not decomposable: both sides of a product have variable ${shared}`,
        );
      if (layer.kind === "product" && left.width !== right.width)
        throw unbuildable(
          `a product has sides of ${left.width} and ${right.width} units. Make them equal, or use "kronecker"`,
        );
      const width = left.width * (layer.kind === "product" ? 1 : right.width);
      if (width > MOST_WIDTH)
        throw unbuildable(`a product has ${width} units, and the limit is ${MOST_WIDTH}`);
      return { layer: { kind: layer.kind, left: left.layer, right: right.layer }, width, scope };
    }
    default: {
      const { family, kind } = (layer ?? {}) as { family?: string; kind?: string };
      throw unbuildable(
        family === "psd"
          ? "PSD nodes cannot be nested"
          : `there is no layer of kind ${quote(String(kind))}`,
      );
    }
  }
}

export type PsdBlock = Omit<InputBlock, "kind">;

/**
 * The distribution proportional to |`factor` n(x)|², where n lists the units of the children. It is
 * an input block for a `CircuitBuilder`. A factor of one row makes a squared circuit.
 */
export function psdNode(children: readonly PsdLayer[], factor: Matrix): PsdBlock {
  const { layer: root, scope } = check({ kind: "sum", children, weights: factor });
  const positions = new Map(scope.map((variable, position) => [variable, position]));
  const layers: number[] = [];
  const values: (readonly number[])[] = [];
  function place(layer: PsdLayer): number {
    let links: number[];
    if (layer.kind === "sum") {
      links = [place(layer.children[0]), -1];
      values.push(...layer.weights);
    } else if ("variable" in layer) {
      links = [positions.get(layer.variable) as number, -1];
      if (layer.kind === "kernels") values.push(layer.centres, layer.precisions.map(Math.log));
      else
        values.push(layer.values[0].flatMap((_, state) => layer.values.map((row) => row[state])));
    } else links = [place(layer.left), place(layer.right)];
    return layers.push(Kind[layer.kind], widthOf(layer), ...links) / 4 - 1;
  }
  place(root);
  const settings = { layers, shifts: scope.map(() => 0), scales: scope.map(() => 1) };
  return {
    family: "psd",
    variables: scope,
    units: 1,
    parameters: Float64Array.from(values.flat()),
    settings,
  };
}
