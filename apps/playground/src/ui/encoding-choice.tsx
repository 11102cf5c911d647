import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Select } from "./controls.js";

const ENCODINGS: Readonly<Record<string, string>> = {
  "windows-1252": "Western European (windows-1252)",
  "windows-1250": "Central European (windows-1250)",
  "windows-1251": "Cyrillic (windows-1251)",
  "windows-1253": "Greek (windows-1253)",
  "windows-1254": "Turkish (windows-1254)",
  "windows-1255": "Hebrew (windows-1255)",
  "windows-1256": "Arabic (windows-1256)",
  "windows-1257": "Baltic (windows-1257)",
  "iso-8859-2": "Central European (iso-8859-2)",
  macintosh: "Old Mac (macintosh)",
  shift_jis: "Japanese (shift_jis)",
  gb18030: "Simplified Chinese (gb18030)",
  big5: "Traditional Chinese (big5)",
  "euc-kr": "Korean (euc-kr)",
  "utf-16le": "Unicode without a mark (utf-16le)",
};
const SEARCHED_BYTES = 2 ** 24;
const SHOWN_LINES = 5;

/** The first lines that an encoding could make a difference to. */
async function preview(file: File, encoding: string): Promise<string> {
  const packed = /\.gz$/i.test(file.name);
  const bytes = packed ? file.stream().pipeThrough(new DecompressionStream("gzip")) : file.stream();
  const reader = bytes.pipeThrough(new TextDecoderStream(encoding)).getReader();
  let text = "";
  while (text.length < SEARCHED_BYTES) {
    const { done, value } = await reader.read();
    if (done) break;
    text += value;
  }
  await reader.cancel();
  const lines = text.split(/[\r\n]+/);
  const telling = lines.filter((line) => /[^\t -~]/.test(line));
  return (telling.length > 0 ? telling : lines)
    .slice(0, SHOWN_LINES)
    .map((line) => line.slice(Math.max(0, line.search(/[^\t -~]/) - 40)).slice(0, 120))
    .join("\n");
}

/** Lets the user try encodings on a file that is not Unicode, until its text looks right. */
export function EncodingChoice(props: { file: File; onChoose(encoding: string): void }): VNode {
  const { file } = props;
  const [encoding, setEncoding] = useState("windows-1252");
  const [lines, setLines] = useState("");
  useEffect(() => {
    let current = true;
    preview(file, encoding)
      .catch(() => "")
      .then((text) => current && setLines(text));
    return () => {
      current = false;
    };
  }, [file, encoding]);
  return (
    <div class="encoding">
      <Select label="Encoding" value={encoding} options={ENCODINGS} onChange={setEncoding} />
      <button type="button" onClick={() => props.onChoose(encoding)}>
        This looks right
      </button>
      <pre aria-live="polite">{lines}</pre>
    </div>
  );
}
