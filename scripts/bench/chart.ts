import { figure } from "../lab/statistics.ts";
import { LABELS } from "./contenders.ts";
import type { Results, RowResult } from "./results.ts";

const BARS = [LABELS.git, LABELS.watchman, LABELS.hook, LABELS.peer, LABELS.tgit];
const [MARGIN, LABEL_WIDTH, BAR_WIDTH, VALUE_WIDTH] = [20, 160, 190, 80];
const PANEL_WIDTH = LABEL_WIDTH + BAR_WIDTH + VALUE_WIDTH;
const [LINE, PANEL_HEAD] = [24, 56];
const [INK, FAINT, OURS, OTHERS] = ["#1f2328", "#59636e", "#0969da", "#afb8c1"];

function text(x: number, y: number, content: string, attributes: string): string {
  const escaped = content.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" ${attributes}>${escaped}</text>`;
}

function barsOf({ series }: RowResult): string[] {
  return BARS.filter((label) => label in series);
}

/** Each panel has a linear scale of its own, from zero. */
function panel(row: RowResult, x: number, y: number, peerName: string): string[] {
  const longest = Math.max(...barsOf(row).map((label) => row.series[label]!.median));
  const bars = barsOf(row).flatMap((label, at) => {
    const { median } = row.series[label]!;
    const width = Math.max(1.5, Math.round((median / longest) * BAR_WIDTH * 10) / 10);
    const top = y + PANEL_HEAD - 8 + at * LINE;
    const isOurs = label === LABELS.tgit;
    const style = `font-size="13" fill="${isOurs ? OURS : INK}"${isOurs ? ' font-weight="bold"' : ""}`;
    return [
      text(x + LABEL_WIDTH - 8, top + 13, label === LABELS.peer ? peerName : label, `${style} text-anchor="end"`),
      `<rect x="${x + LABEL_WIDTH}" y="${top}" width="${width}" height="17" fill="${isOurs ? OURS : OTHERS}"/>`,
      text(x + LABEL_WIDTH + width + 6, top + 13, `${figure(median)} ms`, style),
    ];
  });
  return [
    text(x, y + 16, row.title.replace(/^10x: /, ""), `font-size="15" font-weight="bold" fill="${INK}"`),
    text(x, y + 35, `${figure(row.files ?? 0)} files`, `font-size="13" fill="${FAINT}"`),
    ...bars,
  ];
}

/** An SVG of the headline rows, two to a line, or undefined if none was measured. It reads on light and dark pages. */
export function chart({ rows, conditions }: Results): string | undefined {
  const charted = rows.filter((row) => row.charted);
  if (charted.length === 0) return undefined;
  const peerName = `Git ${/^\d+\.\d+/.exec(conditions["peer"] ?? "")?.[0]} + its daemon`;
  const shapes: string[] = [];
  let y = MARGIN;
  for (let first = 0; first < charted.length; first += 2) {
    const pair = charted.slice(first, first + 2);
    shapes.push(...pair.flatMap((row, at) => panel(row, MARGIN + at * PANEL_WIDTH, y, peerName)));
    y += PANEL_HEAD + 8 + LINE * Math.max(...pair.map((row) => barsOf(row).length));
  }
  shapes.push(
    text(MARGIN, y + 8, "Median time of the whole process; shorter is better.", `font-size="12" fill="${FAINT}"`),
  );
  const [width, height] = [2 * MARGIN + PANEL_WIDTH * Math.min(2, charted.length), y + 8 + MARGIN];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="Helvetica, Arial, sans-serif" role="img">`,
    "<title>Time of status with tgit and with Git</title>",
    `<rect width="${width}" height="${height}" rx="8" fill="#ffffff"/>`,
    ...shapes,
    "</svg>\n",
  ].join("\n");
}
