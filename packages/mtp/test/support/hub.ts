import { createHash } from "node:crypto";
import { createServer } from "node:http";

export const COMMIT = "c".repeat(40);

export async function listen(handler) {
  const server = createServer(handler);
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  return {
    server,
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}

/** A hub on loopback with the model `org/tiny`. Like the real one, it sends weights from a second host. */
export async function startHub(files) {
  const hub = { requests: [], ranges: true, send: (response, bytes) => response.end(bytes) };
  const note = (request, response) => {
    if (request.method === "GET")
      hub.requests.push({
        path: request.url,
        range: request.headers.range,
        token: request.headers.authorization,
      });
    response.setHeader("access-control-allow-origin", "*");
    response.setHeader("access-control-allow-headers", "range");
  };
  const content = await listen((request, response) => {
    note(request, response);
    const whole = files["model.safetensors"];
    const from = hub.ranges ? Number(/\d+/.exec(request.headers.range ?? "0")[0]) : 0;
    const bytes = whole.subarray(from);
    if (from > 0) {
      response.statusCode = 206;
      response.setHeader("content-range", `bytes ${from}-${whole.length - 1}/${whole.length}`);
    }
    response.setHeader("content-length", bytes.length);
    if (request.method === "HEAD") response.end();
    else hub.send(response, bytes);
  });
  const front = await listen((request, response) => {
    note(request, response);
    const file = new RegExp(`^/org/tiny/resolve/(?:main|${COMMIT})/(.*)`).exec(request.url)?.[1];
    if (!file) return response.writeHead(401).end();
    if (request.method === "HEAD") response.setHeader("x-repo-commit", COMMIT);
    if (!files[file]) return response.writeHead(404).end();
    const tag = (kind) => `"${createHash(kind).update(files[file]).digest("hex")}"`;
    if (file !== "model.safetensors")
      return response.writeHead(200, { etag: tag("sha1") }).end(files[file]);
    response
      .writeHead(302, { location: `${content.url}/weights`, "x-linked-etag": tag("sha256") })
      .end();
  });
  const close = () => {
    front.close();
    content.close();
  };
  return Object.assign(hub, { url: front.url, close, [Symbol.dispose]: close });
}
