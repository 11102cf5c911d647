import { TractaError } from "tracta";
import type { CallOptions, Calls, Order, Reply, Request, Result } from "../protocol.js";
import { inControls, isReadingOption } from "./wording.js";

export type Handler<Name extends keyof Calls> = (
  order: Order<Name>,
  task: CallOptions,
) => Promise<Result<Name>>;

const reply = (message: Reply): void => postMessage(message);

/** Answers the page's calls. */
export function serve<Names extends keyof Calls>(
  handlers: { [Name in Names]: Handler<Name> },
): void {
  const running = new Map<number, AbortController>();
  addEventListener("message", async ({ data }: MessageEvent<Request>) => {
    const { id } = data;
    if ("cancel" in data) return running.get(id)?.abort();
    const controller = new AbortController();
    running.set(id, controller);
    let lastReport = 0;
    try {
      const result = await handlers[data.name as Names](data.order as never, {
        signal: controller.signal,
        onProgress(progress) {
          if (performance.now() - lastReport < 60) return;
          lastReport = performance.now();
          reply({ id, progress });
        },
      });
      reply({ id, result });
    } catch (error) {
      const { code = "failed", message = String(error) } = Object(error);
      const options = error instanceof TractaError ? error.options.filter(isReadingOption) : [];
      reply({
        id,
        failure: {
          code: String(code),
          message: inControls(message),
          options: options.map(({ name }) => name),
        },
      });
    } finally {
      running.delete(id);
    }
  });
}
