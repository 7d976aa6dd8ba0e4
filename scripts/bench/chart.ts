import { figure, median } from "../lab/statistics.ts";
import { LABELS } from "./contenders.ts";
import { GROUPS } from "./groups.ts";
import { type Results, type RowResult, timeText } from "./results.ts";

const [MARGIN, LABEL_WIDTH, BAR_WIDTH, VALUE_WIDTH] = [20, 200, 190, 70];
const PANEL_WIDTH = LABEL_WIDTH + BAR_WIDTH + VALUE_WIDTH;
const [BAR_HEIGHT, GAP, PANEL_HEAD] = [14, 8, 48];
const [INK, FAINT, OURS, OTHERS] = ["#1f2328", "#59636e", "#0969da", "#afb8c1"];

interface Bar {
  readonly ms: number;
  readonly isOurs: boolean;
}

interface Panel {
  readonly title: string;
  readonly subtitle: string;
  readonly groups: readonly { readonly label: string; readonly bars: readonly Bar[] }[];
}

function text(x: number, y: number, content: string, attributes: string): string {
  const escaped = content.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" ${attributes}>${escaped}</text>`;
}

function barsOf({ series }: RowResult, labels: readonly string[]): Bar[] {
  return labels.flatMap((label) =>
    series[label] ? [{ ms: median(series[label].rounds), isOurs: label === LABELS.tgit }] : [],
  );
}

/** One for each tree: the commands of one kind, each with the peer's time and tgit's. */
function panelsOf(all: readonly RowResult[], peerName: string, panel: string): Panel[] {
  const rows = all.filter(({ bar }) => bar?.panel === panel);
  return [...new Set(rows.map(({ files }) => files))].map((files) => ({
    title: `${panel}, ${figure(files)} files`,
    subtitle: `grey: ${peerName}; blue: tgit`,
    groups: rows
      .filter((row) => row.files === files)
      .map((row) => ({ label: row.bar!.label, bars: barsOf(row, [LABELS.peer, LABELS.tgit]) })),
  }));
}

/** Each panel has a linear scale of its own, from zero. Returns where it ends. */
function draw({ title, subtitle, groups }: Panel, x: number, y: number, shapes: string[]): number {
  const longest = Math.max(...groups.flatMap(({ bars }) => bars.map(({ ms }) => ms)));
  shapes.push(text(x, y + 16, title, `font-size="15" font-weight="bold" fill="${INK}"`));
  shapes.push(text(x, y + 35, subtitle, `font-size="13" fill="${FAINT}"`));
  let top = y + PANEL_HEAD;
  for (const { label, bars } of groups) {
    const middle = top + (bars.length * BAR_HEIGHT) / 2 + 4;
    shapes.push(text(x + LABEL_WIDTH - 8, middle, label, `font-size="13" fill="${INK}" text-anchor="end"`));
    for (const { ms, isOurs } of bars) {
      const width = Math.max(1.5, Math.round((ms / longest) * BAR_WIDTH * 10) / 10);
      const style = `font-size="12" ${isOurs ? `fill="${OURS}" font-weight="bold"` : `fill="${FAINT}"`}`;
      shapes.push(
        `<rect x="${x + LABEL_WIDTH}" y="${top}" width="${width}" height="${BAR_HEIGHT - 1}" fill="${isOurs ? OURS : OTHERS}"/>`,
        text(x + LABEL_WIDTH + width + 6, top + 11, timeText(ms), style),
      );
      top += BAR_HEIGHT;
    }
    top += GAP;
  }
  return top + GAP;
}

/** An SVG of the headline rows, two panels to a line, or undefined if none was measured. It reads on any page. */
export function chart({ rows, conditions }: Results): string | undefined {
  const peerName = `Git ${/^\d+\.\d+/.exec(conditions["peer"] ?? "")?.[0]} + its daemon`;
  const measured = GROUPS.flatMap((group) => group.rows.flatMap(({ title }) => rows[title] ?? []));
  const lines = [...new Set(measured.flatMap(({ bar }) => bar?.panel ?? []))].map((panel) =>
    panelsOf(measured, peerName, panel),
  );
  if (lines.flat().length === 0) return undefined;
  const shapes: string[] = [];
  let y = MARGIN;
  for (const line of lines)
    y = Math.max(y, ...line.map((panel, at) => draw(panel, MARGIN + at * PANEL_WIDTH, y, shapes)));
  shapes.push(
    text(MARGIN, y + 8, "Median time of the whole process; shorter is better.", `font-size="12" fill="${FAINT}"`),
  );
  const [width, height] = [2 * MARGIN + PANEL_WIDTH * Math.max(...lines.map(({ length }) => length)), y + 8 + MARGIN];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="Helvetica, Arial, sans-serif" role="img">`,
    "<title>Time of everyday commands with tgit and with Git</title>",
    `<rect width="${width}" height="${height}" rx="8" fill="#ffffff"/>`,
    ...shapes,
    "</svg>\n",
  ].join("\n");
}
