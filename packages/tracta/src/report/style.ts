export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --ink: #1c2330; --faint: #5b6676; --line: #dde2e9;
  --data: #b7c3d3; --model: #1f5fd1; --against: #d1491f;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #11151c; --card: #1a202a; --ink: #e6eaf0; --faint: #9ba7b8; --line: #2d3643;
    --data: #4b586c; --model: #7db1ff; --against: #ff9d7d;
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.5 system-ui, sans-serif; }
main { max-width: 1140px; margin: auto; padding: 32px 20px 64px; }
h1 { margin: 0; font-size: 26px; }
h2 { margin: 36px 0 2px; font-size: 19px; }
h1, h3, p { overflow-wrap: anywhere; }
h3 { margin: 0 0 6px; font-size: 14px; }
p { margin: 0 0 12px; color: var(--faint); }
small, dt, th { color: var(--faint); font-size: 13px; font-weight: 400; }
.card { margin: 0; padding: 14px 16px; min-width: 0; background: var(--card);
  border: 1px solid var(--line); border-radius: 8px; break-inside: avoid; }
.card svg { display: block; width: 100%; height: auto; color: var(--faint);
  font-size: 11px; overflow: visible; }
dl, .columns, .pair { display: grid; gap: 12px; }
dl { grid-template-columns: repeat(auto-fit, minmax(160px, 1fr)); margin: 20px 0 0; }
dd { margin: 0; font-size: 22px; font-weight: 600; }
.columns { grid-template-columns: repeat(auto-fill, minmax(min(300px, 100%), 1fr)); }
.pair { grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); }
.pair section { display: grid; grid-template-columns: minmax(0, 1fr); grid-template-rows: subgrid; grid-row: span 3; gap: 0; min-width: 0; }
.key { display: inline-block; width: 14px; margin: 0 5px 0 2px; vertical-align: middle; }
.key.data { height: 11px; background: var(--data); }
.key.model { height: 3px; background: var(--model); }
.graph { display: grid; place-items: center; }
.graph marker { fill: var(--model); }
.edge { fill: none; stroke: var(--model); }
.edge.unsure { stroke-dasharray: 5 4; }
.node rect { fill: var(--page); stroke: var(--data); }
.node text { fill: var(--ink); font-size: 13px; text-anchor: middle; dominant-baseline: central; }
.name { fill: var(--ink); stroke: var(--card); stroke-width: 3; paint-order: stroke; text-anchor: middle; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 10px; text-align: left; vertical-align: top; white-space: nowrap; }
tbody { border-top: 1px solid var(--line); }
.number { text-align: right; }
.verdict { margin-top: 16px; border-left: 5px solid var(--model); overflow-wrap: anywhere; }
.verdict.failed { border-left-color: var(--against); }
mark { padding: 1px 4px; border-radius: 4px; color: var(--card); background: var(--against); }
ins { color: var(--model); font-weight: 600; text-decoration: none; }
.reason { position: sticky; left: 0; max-width: min(1000px, 100vw - 130px); color: var(--faint); white-space: normal; }
`;
