export { type CompileOptions, compileCnf } from "./logic/compile.js";
export { type Cnf, exactlyOne } from "./logic/formula.js";
export { countModels, type Sdd, type SddNode } from "./logic/sdd.js";
export { balancedVtree, type Vtree } from "./logic/vtree.js";
