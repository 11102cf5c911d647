import { loadNetwork, networkOutputKind, saveNetwork } from "../networks.js";
import type { Conversion } from "./conversion.js";

export default (async (input, output, session) => {
  session.files.claim(output, networkOutputKind(output, session));
  await saveNetwork(await loadNetwork(input, session), output, session);
}) satisfies Conversion;
