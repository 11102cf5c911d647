import { Parser } from "saxen";

export type Attributes = Readonly<Record<string, string | undefined>>;

export interface XmlVisitor {
  /** Attributes are parsed only on request. */
  open?(name: string, attributes: () => Attributes): void;
  /** @param text - What the element holds, if it holds no other element. */
  close?(name: string, text: string): void;
}

/** Writers differ in the prefixes of their namespaces. */
const localName = (name: string): string => name.slice(name.indexOf(":") + 1);

export function walkXml(bytes: Uint8Array | undefined, { open, close }: XmlVisitor): void {
  if (!bytes) return;
  let text = "";
  new Parser()
    .on("openTag", (name, attributes, decode) => {
      text = "";
      open?.(localName(name), () => {
        const decoded: Record<string, string> = {};
        const written = attributes();
        for (const key in written) decoded[localName(key)] = decode(written[key]);
        return decoded;
      });
    })
    .on("text", (part, decode) => {
      text += decode(part);
    })
    .on("cdata", (part) => {
      text += part;
    })
    .on("closeTag", (name) => close?.(localName(name), text))
    .parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
}

/** Gathers a string that may come in runs of different fonts, without its phonetic hints. */
export class RichText {
  #text = "";
  #inHint = false;

  open(name: string): void {
    if (name === "rPh") this.#inHint = true;
  }

  close(name: string, text: string): void {
    if (name === "rPh") this.#inHint = false;
    else if (name === "t" && !this.#inHint) this.#text += text;
  }

  take(): string {
    const text = this.#text;
    this.#text = "";
    return text.replace(/_x([\dA-F]{4})_/g, (_, code) =>
      String.fromCharCode(Number.parseInt(code, 16)),
    );
  }
}
