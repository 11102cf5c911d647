/** Chooses the number of communities by an approximation to the evidence. */
import type { Random, Task } from "@tracta/core";
import { logGamma, range, sumOf } from "@tracta/numerics";
import { likeliest } from "./agreement.js";
import { allPairs, edgesOf, pairsOf, type Setting, selfInformation } from "./beliefs.js";
import { type CommunityOptions, mostCommunities } from "./options.js";
import { type Run, run } from "./run.js";

/** What a community holds. Nodes without an edge say nothing, and do not count. */
interface Block {
  readonly nodes: number;
  readonly edges: number;
  readonly pairs: number;
}

/** The joint log-likelihood at its best parameters, less half a logarithm of the data for each, up to a constant. */
function scoreOf(blocks: readonly Block[], edges: number, pairs: number): number {
  const total = (part: keyof Block): number => sumOf(blocks.map((block) => block[part]));
  const linked = (count: number, among: number): number =>
    count > 1e-9 && among > 1e-9 ? count * Math.log(count / among) : 0;
  const nodes = total("nodes");
  const filled = blocks.filter((block) => block.nodes >= 1).length;
  // Every renumbering of the communities that have members is another peak of the posterior.
  let score = logGamma(filled + 1) + linked(edges - total("edges"), pairs - total("pairs"));
  for (const block of blocks) {
    score += linked(block.edges, block.pairs) + nodes * selfInformation(block.nodes / nodes);
    score -= (Math.log1p(block.edges) + Math.log(nodes)) / 2;
  }
  return score;
}

function evidenceOf({ setting, marginals, strengths }: Run): number {
  const { graph, size, classes, activities } = setting;
  if (classes > 2 && new Set(likeliest(marginals, classes)).size < classes) return -Infinity;
  const nodes = new Float64Array(classes);
  let entropy = 0;
  for (let node = 0; node < size; node++) {
    if (graph.offsets[node] === graph.offsets[node + 1]) continue;
    for (let label = 0; label < classes; label++) {
      nodes[label] += marginals[node * classes + label];
      entropy -= selfInformation(marginals[node * classes + label]);
    }
  }
  const edges = edgesOf(setting, marginals);
  const pairs = pairsOf(marginals, classes, activities);
  const blocks = range(classes).map((at) => ({
    nodes: nodes[at],
    edges: edges[at],
    pairs: pairs[at],
  }));
  const score = scoreOf(blocks, graph.targets.length / 2, allPairs(setting));
  return score + entropy + (strengths?.gain ?? 0);
}

/** Scores any grouping of a run's communities, with each node in its likeliest one. */
function groupScorer({ setting, marginals, strengths }: Run): (groups: number[][]) => number {
  const { graph, classes, activities } = setting;
  const { offsets, targets } = graph;
  const labels = likeliest(marginals, classes);
  const [nodes, volumes, squares] = range(3).map(() => new Float64Array(classes));
  const [ends, weights] = range(2).map(() => new Float64Array(classes * classes));
  for (const [node, label] of labels.entries()) {
    const activity = activities?.[node] ?? 1;
    nodes[label] += Number(offsets[node] < offsets[node + 1]);
    volumes[label] += activity;
    squares[label] += activity ** 2;
    for (let at = offsets[node]; at < offsets[node + 1]; at++) {
      ends[label * classes + labels[targets[at]]]++;
      weights[label * classes + labels[targets[at]]] += strengths?.scores[at] ?? 0;
    }
  }
  const over = (values: Float64Array, group: number[]): number =>
    sumOf(group.map((label) => values[label]));
  const among = (values: Float64Array, group: number[]): number =>
    sumOf(group.map((label) => over(values.subarray(label * classes), group)));
  const pairs = allPairs(setting);
  return (groups) => {
    const blocks = groups.map((group) => ({
      nodes: over(nodes, group),
      edges: among(ends, group) / 2,
      pairs: (over(volumes, group) ** 2 - over(squares, group)) / 2,
    }));
    const inside = (values: Float64Array): number =>
      sumOf(groups.map((group) => among(values, group)));
    const gain = strengths?.fit(inside(ends), inside(weights)).gain ?? 0;
    return scoreOf(blocks, targets.length / 2, pairs) + gain;
  };
}

/** Joins the best two communities again and again, and gives the best grouping on the way down to two. */
async function bestGroups(found: Run, task: Task): Promise<number[][]> {
  const score = groupScorer(found);
  const better = (a: { score: number }, b: { score: number }): number => b.score - a.score;
  const alone = range(found.setting.classes).map((label) => [label]);
  const path = [{ groups: alone, score: score(alone) }];
  for (let groups = alone; groups.length > 2; groups = path[path.length - 1].groups) {
    const joined = groups.flatMap((own, at) =>
      range(at).map((other) => groups.with(other, [...groups[other], ...own]).toSpliced(at, 1)),
    );
    path.push(joined.map((each) => ({ groups: each, score: score(each) })).sort(better)[0]);
    await task.pause();
  }
  return path.sort(better)[0].groups;
}

function joinMarginals(
  { setting: { size, classes }, marginals }: Run,
  groups: number[][],
): Float64Array {
  const joined = new Float64Array(size * groups.length);
  for (const [at, group] of groups.entries())
    for (const label of group)
      for (let node = 0; node < size; node++)
        joined[node * groups.length + at] += marginals[node * classes + label];
  return joined;
}

/** Doubles the number until some communities are better joined, and then tries one more at a time. */
export async function chooseCount(
  setting: Setting,
  { regularization }: CommunityOptions,
  random: Random,
  task: Task,
): Promise<Run> {
  const most = mostCommunities(setting.size);
  const started = new Set<number>();
  const tried: { found: Run; evidence: number }[] = [];
  async function attempt(classes: number, first?: Float64Array): Promise<Run> {
    const logPriors = new Float64Array(classes).fill(-Math.log(classes));
    // The number of attempts is unknown, so each takes a quarter of the progress that is left.
    const part = task.part(1 - 0.75 ** started.size, 1 - 0.75 ** (started.size + Number(!first)));
    const options = { regularization, iterations: 12, tolerance: 0.01 };
    const found = await run({ ...setting, classes, logPriors }, options, random, part, first);
    if (!first) started.add(classes);
    tried.push({ found, evidence: evidenceOf(found) });
    tried.sort((a, b) => b.evidence - a.evidence).splice(1);
    return found;
  }
  async function explore(classes: number): Promise<void> {
    const found = await attempt(classes);
    const groups = await bestGroups(found, task);
    if (groups.length < classes) await attempt(groups.length, joinMarginals(found, groups));
  }
  const count = (): number => tried[0].found.setting.classes;

  for (let classes = 2; ; classes = Math.min(2 * classes, most)) {
    await explore(classes);
    if (classes >= most || count() <= 0.75 * classes) break;
  }
  for (;;) {
    const next = [count(), count() + 1].find((each) => each <= most && !started.has(each));
    if (next === undefined) return tried[0].found;
    await explore(next);
  }
}
