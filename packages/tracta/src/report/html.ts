import { STYLE } from "./style.js";

export interface PageOptions {
  /** What the heading calls the page's subject, such as the name of its file. */
  readonly name?: string;
}

/** HTML that is safe as it is. Any other string is escaped on its way into a page. */
export class Markup {
  constructor(readonly html: string) {}
}

type Content = Markup | string | number | undefined | false | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.html;
  if (content === undefined || content === false) return "";
  if (typeof content === "object") return content.map(render).join("");
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export const html = (parts: TemplateStringsArray, ...contents: Content[]): Markup =>
  new Markup(parts.reduce((page, part, at) => page + render(contents[at - 1]) + part));

export const plotCard = (svg: string, heading?: Markup): Markup =>
  html`<figure class="card">${heading}${new Markup(svg)}</figure>`;

/** The first row is the header. Columns from `firstNumber` on are aligned to the right. */
export function tableCard([header, ...rows]: readonly string[][], firstNumber: number): Markup {
  const kind = (at: number): string => (at < firstNumber ? "" : "number");
  return html`<div class="card scroll"><table><thead><tr>${header.map((cell, at) => html`<th class="${kind(at)}">${cell}</th>`)}</tr></thead><tbody>${rows.map((row) => html`<tr>${row.map((cell, at) => html`<td class="${kind(at)}">${cell}</td>`)}</tr>`)}</tbody></table></div>`;
}

/** One page that runs no script and fetches nothing. */
export const wholePage = (title: string, main: Markup): string =>
  render(html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${new Markup(STYLE)}</style>
</head>
<body><main>
${main}
</main></body>
</html>
`);
