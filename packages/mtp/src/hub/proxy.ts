/** Requests through the proxy that the environment names, which Node's own `fetch` ignores. */
import { invalidOption } from "@tracta/core";
import type { Dispatcher } from "undici";

const variable = (name: string): string =>
  (process.env[name] || process.env[name.toUpperCase()] || "").trim();

/** An entry of `NO_PROXY` is `*`, or a host with its subdomains, perhaps on one port. */
function isExempt({ hostname, port, protocol }: URL): boolean {
  const own = port || (protocol === "https:" ? "443" : "80");
  return variable("no_proxy")
    .toLowerCase()
    .split(/[\s,]+/)
    .map((entry) => entry.replace(/^\*?\./, ""))
    .some(
      (entry) =>
        entry === "*" ||
        [hostname, `${hostname}:${own}`, hostname.replace(/^\[|\]$/g, "")].some(
          (host) => entry !== "" && (host === entry || host.endsWith(`.${entry}`)),
        ),
    );
}

function proxyFor(url: URL): string | undefined {
  const name = [`${url.protocol.slice(0, -1)}_proxy`, "all_proxy"].find(variable);
  if (!name || isExempt(url)) return undefined;
  const proxy = variable(name).includes("://") ? variable(name) : `http://${variable(name)}`;
  if (/^https?:/i.test(proxy) && URL.canParse(proxy)) return proxy;
  // Its value may hold a password.
  throw invalidOption(
    `${name.toUpperCase()} is not the URL of an HTTP proxy. Correct it, or unset it.`,
  );
}

const agents = new Map<string, Dispatcher>();

export async function fetchByProxy(url: string | URL, init: RequestInit): Promise<Response> {
  const proxy = proxyFor(new URL(url));
  if (!proxy) return fetch(url, init);
  const undici = await import("undici");
  const dispatcher = agents.get(proxy) ?? new undici.ProxyAgent(proxy);
  agents.set(proxy, dispatcher);
  // Node's fetch need not work with the agent of another version. The two differ only in their types.
  return (undici.fetch as unknown as typeof fetch)(url, { ...init, dispatcher } as RequestInit);
}
