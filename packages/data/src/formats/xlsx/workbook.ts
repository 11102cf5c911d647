/** The parts of a workbook that all its sheets share. */
import { unsupported } from "@tracta/core";
import { unzipSync } from "fflate";
import { LIMITS, tooLarge } from "../../limits.js";
import { builtInFormat, type Speller, spellerOf } from "./number-formats.js";
import { RichText, walkXml } from "./xml.js";

export interface SheetEntry {
  readonly name: string;
  readonly hidden: boolean;
  /** Absent for a chart. */
  readonly xml?: Uint8Array;
}

export interface Workbook {
  readonly sheets: readonly SheetEntry[];
  readonly strings: readonly string[];
  /** By the number of a cell's style. */
  readonly spellers: readonly (Speller | undefined)[];
}

interface Link {
  readonly id?: string;
  /** Such as `worksheet`. */
  readonly type?: string;
  readonly path: string;
}

/** The archive's XML files, by their path in lower case. */
function unpack(bytes: Uint8Array, source: string): Map<string, Uint8Array> {
  let size = 0;
  const files = unzipSync(bytes, {
    filter({ name, originalSize }) {
      if (!/\.(?:xml|rels)$/i.test(name)) return false;
      size += originalSize;
      if (size > LIMITS.documentBytes)
        throw tooLarge(source, LIMITS.documentBytes, "Save the sheet as CSV.");
      return true;
    },
  });
  return new Map(
    Object.entries(files).map(([name, file]) => [name.replaceAll("\\", "/").toLowerCase(), file]),
  );
}

function linksOf(parts: ReadonlyMap<string, Uint8Array>, path: string): Link[] {
  const links: Link[] = [];
  walkXml(parts.get(path.replace(/[^/]*$/, "_rels/$&.rels")), {
    open(name, attributes) {
      if (name !== "Relationship") return;
      const { Id, Type, Target = "" } = attributes();
      const target = new URL(Target, `file:///${path}`).pathname.slice(1);
      links.push({ id: Id, type: Type?.split("/").at(-1), path: decodeURI(target).toLowerCase() });
    },
  });
  return links;
}

function readStrings(xml: Uint8Array | undefined): string[] {
  const strings: string[] = [];
  const rich = new RichText();
  walkXml(xml, {
    open: (name) => rich.open(name),
    close(name, text) {
      rich.close(name, text);
      if (name === "si") strings.push(rich.take());
    },
  });
  return strings;
}

function readSpellers(xml: Uint8Array | undefined, from1904: boolean): Workbook["spellers"] {
  const custom = new Map<number, string | undefined>();
  const ids: number[] = [];
  // Other lists hold elements of the same names, for named styles and conditional formats.
  let list = "";
  walkXml(xml, {
    open(name, attributes) {
      if (name === "numFmts" || name === "cellXfs") list = name;
      else if (name === "xf" && list === "cellXfs") ids.push(Number(attributes().numFmtId));
      else if (name === "numFmt" && list === "numFmts")
        custom.set(Number(attributes().numFmtId), attributes().formatCode);
    },
    close(name) {
      if (name === list) list = "";
    },
  });
  return ids.map((id) => spellerOf(custom.get(id) ?? builtInFormat(id), from1904));
}

export function openWorkbook(bytes: Uint8Array, source: string): Workbook {
  const parts = unpack(bytes, source);
  const main =
    linksOf(parts, "").find(({ type }) => type === "officeDocument")?.path ?? "xl/workbook.xml";
  const links = linksOf(parts, main);
  const worksheets = new Map(
    links.filter(({ type }) => type === "worksheet").map(({ id, path }) => [id, parts.get(path)]),
  );
  const partOf = (wanted: string): Uint8Array | undefined =>
    parts.get(links.find(({ type }) => type === wanted)?.path ?? "");
  const sheets: SheetEntry[] = [];
  let from1904 = false;
  walkXml(parts.get(main), {
    open(element, attributes) {
      if (element === "workbookPr") from1904 ||= /^(?:1|true)$/.test(attributes().date1904 ?? "");
      if (element !== "sheet") return;
      const { name = "", state = "visible", id } = attributes();
      sheets.push({ name, hidden: state !== "visible", xml: worksheets.get(id) });
    },
  });
  if (!sheets.some(({ xml }) => xml)) {
    throw unsupported(
      `There is a zip archive in ${source}, but no xlsx workbook. Unpack it, or save the table as xlsx or CSV.`,
    );
  }
  return {
    sheets,
    strings: readStrings(partOf("sharedStrings")),
    spellers: readSpellers(partOf("styles"), from1904),
  };
}
