/** Each report is one HTML page, which runs no script and fetches nothing. */

export { auditReport } from "./report/audit-page.js";
export { causesReport } from "./report/causes-page.js";
export { checkReport } from "./report/check-page.js";
export { type ClassifierReportOptions, classifierReport } from "./report/classifier-page.js";
export { communitiesReport } from "./report/communities-page.js";
export { evaluationReport } from "./report/evaluation-page.js";
export { forecastReport } from "./report/forecast-page.js";
export { graphReport } from "./report/graph-page.js";
export type { PageOptions } from "./report/html.js";
export { type ModelReportOptions, modelReport } from "./report/model-page.js";
export { networkReport, networkSvg } from "./report/network-page.js";
export type { NetworkPictureOptions } from "./report/network-scene.js";
