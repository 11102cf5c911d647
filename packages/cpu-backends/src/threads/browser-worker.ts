import { serve } from "./serve.js";

const take = serve((reply, transfer) => postMessage(reply, { transfer }));
addEventListener("message", ({ data }) => take(data));
