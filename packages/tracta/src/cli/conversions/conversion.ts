import type { Session } from "../session.js";

/** Reads `input`, and writes it in the format of `output`, or else as a model file. */
export type Conversion = (input: string, output: string, session: Session) => Promise<void>;
