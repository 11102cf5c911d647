/** Keeps a fitted model's file small: by narrower numbers always, and by pruning where it is limited. */
import {
  type Circuit,
  countParameters,
  type Engine,
  type Evidence,
  narrowCircuit,
  selectRows,
} from "@tracta/circuits";
import { option, type Task, TractaError } from "@tracta/core";
import { type Contents, encodeContents } from "./contents.js";

const KILOBYTE = 1000;
/** A circuit with fewer parameters keeps all their digits, as its file is small anyway. */
const LEAST_NARROWED = 2 ** 13;
const BYTES_PER_PARAMETER = 1.2;
/** For the summary, the container and the circuit's graph. */
const RESERVED_BYTES = 1000;
const GRAPH_BYTES_PER_VARIABLE = 100;
const MOST_PRUNING_ROWS = 20_000;
const HALVINGS = 9;
const RECOVERY_EPOCHS = 15;

function tooSmall(maxSize: number, bytes: number, what: string, remedy: string): TractaError {
  return new TractaError(
    "limit-exceeded",
    `The model does not fit in ${maxSize} KB: ${what} ${Math.ceil(bytes / KILOBYTE)} KB. Raise ${option("maxSize")}, or ${remedy}.`,
  );
}

/**
 * About how many parameters a file of `maxSize` KB has room for.
 *
 * @param header - All else that its header will hold.
 */
export function roomForParameters(
  maxSize: number,
  variables: Circuit["variables"],
  header: unknown,
): number {
  const text = new TextEncoder().encode(JSON.stringify([variables, header]));
  if (text.length >= maxSize * KILOBYTE)
    throw tooSmall(
      maxSize,
      text.length,
      "its labels, bins and facts alone take",
      `leave out columns of many labels with ${option("ignore")}`,
    );
  const taken = text.length + RESERVED_BYTES + GRAPH_BYTES_PER_VARIABLE * variables.length;
  return Math.max(1, (maxSize * KILOBYTE - taken) / BYTES_PER_PARAMETER);
}

export function narrowed(circuit: Circuit, rows: number): Circuit {
  return countParameters(circuit) < LEAST_NARROWED ? circuit : narrowCircuit(circuit, rows);
}

interface Shrinking {
  readonly engine: Engine;
  /** The training rows, in random order. */
  readonly rows: Evidence;
  /** False if pruning would make possible rows impossible, or cannot be done. */
  readonly prunable: boolean;
  readonly task: Task;
}

/** Prunes as little as brings the file to `maxSize` KB, and trains what is left. */
export async function withinSize(
  contents: Contents,
  maxSize: number,
  { engine, rows, prunable, task }: Shrinking,
): Promise<Contents> {
  const sizeOf = (own: Contents): number => encodeContents(own, engine.registry).length;
  const fits = (own: Contents): boolean => sizeOf(own) <= maxSize * KILOBYTE;
  const narrow = (circuit: Circuit): Circuit =>
    narrowCircuit(circuit, contents.summary.rows, { always: true });
  if (fits(contents)) return contents;
  const whole = { ...contents, circuit: narrow(contents.circuit) };
  if (fits(whole)) return whole;
  const hasIndicators = whole.circuit.blocks.some(
    (block) => block.kind === "input" && block.family === "indicator",
  );
  if (!prunable || hasIndicators)
    throw tooSmall(
      maxSize,
      sizeOf(whole),
      "this learner's circuit cannot be pruned, and takes",
      "use the default learner",
    );

  // The figures of quality were those of the whole circuit.
  const {
    validationLogLikelihood: _stale,
    targetQuality: _alsoStale,
    ...summary
  } = contents.summary;
  const around = (circuit: Circuit): Contents => {
    const pruned = `${Math.round(100 - (100 * countParameters(circuit)) / countParameters(whole.circuit))}%`;
    return {
      ...contents,
      circuit: narrow(circuit),
      summary: { ...summary, choices: { ...summary.choices, pruned } },
    };
  };
  const { signal } = task.asOptions();
  const some = selectRows(rows, [...new Array(Math.min(rows.rows, MOST_PRUNING_ROWS)).keys()]);
  const prune = (fraction: number): Promise<Circuit> =>
    engine.prune(contents.circuit, some, { fraction, signal });
  const smoothing = summary.choices?.smoothing;
  const recover = async (circuit: Circuit): Promise<Contents> => {
    const options = {
      signal,
      epochs: RECOVERY_EPOCHS,
      ...(typeof smoothing === "number" && smoothing > 0 && { smoothing }),
    };
    return around((await engine.train(circuit, rows, options)).circuit);
  };

  // Units only go once nearly all edges have, so the search is over the logarithm of what is kept.
  let enough = -Math.log(countParameters(whole.circuit));
  let tooLittle = 0;
  for (let round = 0; round < HALVINGS; round++) {
    const middle = (enough + tooLittle) / 2;
    if (fits(around(await prune(-Math.expm1(middle))))) enough = middle;
    else tooLittle = middle;
    task.report("Pruning", round / HALVINGS);
  }
  // Training may give some numbers a second byte.
  for (let step = 0.02; ; step *= 2) {
    const isLast = step > 10;
    const trained = await recover(await prune(isLast ? 1 : -Math.expm1(enough)));
    if (fits(trained)) return trained;
    if (isLast)
      throw tooSmall(
        maxSize,
        sizeOf(trained),
        "at its smallest it takes",
        `leave out columns with ${option("ignore")}`,
      );
    enough -= step;
  }
}
