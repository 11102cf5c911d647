import type { Plugin } from "vite";

const POLICY = [
  "default-src 'none'",
  "script-src 'self' 'wasm-unsafe-eval'",
  "worker-src blob:",
  "style-src 'self'",
  "img-src data:",
  "form-action 'none'",
  "base-uri 'none'",
].join("; ");

/** Has the browser refuse every connection. Workers made from blobs inherit the page's policy. */
export function forbidRequests(): Plugin {
  const attrs = { "http-equiv": "Content-Security-Policy", content: POLICY };
  return {
    name: "forbid-requests",
    apply: "build",
    transformIndexHtml: () => [{ tag: "meta", attrs, injectTo: "head-prepend" }],
  };
}

const START = /new Worker\(new URL\(("[^"]+)", import\.meta\.url\), \{ type: "module" \}\)/;

/** Embeds the script of the library's threads, which would be fetched when a fit first needs it. */
export function inlineThreads(): Plugin {
  return {
    name: "inline-threads",
    enforce: "pre",
    transform(code) {
      const [start, openPath] = START.exec(code) ?? [];
      if (!start) return undefined;
      const embedded = `import InlineThread from ${openPath}?worker&inline";`;
      return { code: embedded + code.replace(start, "new InlineThread()"), map: null };
    },
  };
}
