import { messageOf, TractaError } from "../errors.js";
import { quotePath } from "./addresses.js";

async function request(path: string | URL): Promise<Response> {
  try {
    const response = await fetch(path);
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
    return response;
  } catch (cause) {
    throw new TractaError(
      "file-error",
      `Cannot fetch ${quotePath(path)}: ${messageOf(cause)}. Check the address.`,
      { cause },
    );
  }
}

export async function readBytes(path: string | URL): Promise<Uint8Array> {
  return new Uint8Array(await (await request(path)).arrayBuffer());
}

export async function* readPieces(path: string | URL): AsyncGenerator<Uint8Array> {
  const reader = (await request(path)).body?.getReader();
  try {
    for (let piece = await reader?.read(); piece?.value; piece = await reader?.read()) {
      yield piece.value;
    }
  } finally {
    await reader?.cancel();
  }
}

export async function writeAtomically(path: string): Promise<void> {
  throw new TractaError(
    "unsupported",
    `A browser cannot write to ${JSON.stringify(path)}. Take the bytes, as with toBytes(), and offer them as a download.`,
  );
}
