import type { Generation, Piece, Precision } from "@tracta/mtp";

export type Lane = "plain" | "drafted";

export interface Race {
  readonly model: string;
  readonly precision: Precision;
  readonly head?: File;
  readonly prompt: string;
  readonly maxTokens: number;
  readonly temperature: number;
}

export type Order = Race | "stop";

export type Report =
  | { readonly type: "progress"; readonly stage: string; readonly fraction?: number }
  | { readonly type: "started"; readonly prompt: string; readonly maxTokens: number }
  | { readonly type: "ended"; readonly lane: Lane; readonly finish: Generation["finish"] }
  | { readonly type: "piece"; readonly lane: Lane; readonly piece: Piece }
  | { readonly type: "finished"; readonly speedUp: number; readonly sameText: boolean }
  | { readonly type: "failed"; readonly message: string; readonly cancelled: boolean };
