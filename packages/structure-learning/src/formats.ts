export { formatCnf, readCnf } from "./formats/dimacs.js";
export { type DotOptions, formatDot } from "./formats/dot.js";
export { readJpc } from "./formats/jpc.js";
export { formatJpc } from "./formats/jpc-writer.js";
export type { CircuitReadOptions, CircuitSource } from "./formats/lines.js";
export { formatPsdd, readPsdd } from "./formats/psdd.js";
export { formatSdd, readSdd } from "./formats/sdd.js";
export { formatVtree, readVtree } from "./formats/vtree.js";
