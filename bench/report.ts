// Turns measurements into the tables and the chart of docs/performance.md.
import { readFile, writeFile } from "node:fs/promises";
import { format, resolveConfig } from "prettier";

export interface Comparison {
  work: string;
  /** Calls a second. */
  ours: number;
  other: number;
  ratio: number;
  /** The lowest and highest ratio of any round. */
  range: [number, number];
}

export function figure(value: number): string {
  return Number(value.toPrecision(value < 10 ? 2 : 3)).toLocaleString("en", { maximumFractionDigits: 3 });
}

export function table(titles: string[], rows: string[][]): string {
  return [titles, titles.map((_, index) => (index === 0 ? "---" : "--:")), ...rows]
    .map((row) => `| ${row.join(" | ")} |`)
    .join("\n");
}

export function comparisonTable(otherName: string, rows: Comparison[]): string {
  const cells = ({ work, ours, other, ratio, range }: Comparison): string[] => [
    work,
    figure(ours),
    figure(other),
    `${figure(ratio)}×`,
    range.map(figure).join("–"),
  ];
  const titles = ["Work", "typed-ledger, per second", `${otherName}, per second`, "Times as fast", "Range of rounds"];
  return table(titles, rows.map(cells));
}

/** Bars from parity, on a logarithmic scale. */
export function chart(rows: Comparison[]): string {
  const x = (ratio: number): number => Math.round(440 + 110 * Math.log10(ratio));
  const bottom = 44 + 24 * rows.length;
  const grid = [1, 10, 100, 1000].map(
    (ratio) =>
      `<path d="M${x(ratio)} 36V${bottom}" stroke="#d0d4d9"/><text x="${x(ratio)}" y="${bottom + 16}" text-anchor="middle" fill="#57606a">${figure(ratio)}×</text>`,
  );
  const bars = rows.map(({ work, ratio }, index) => {
    const y = 44 + 24 * index;
    const left = Math.min(x(1), x(ratio));
    const right = Math.max(x(1), x(ratio));
    const bar = `<rect x="${left}" y="${y}" width="${Math.max(right - left, 1)}" height="16" fill="${ratio < 1 ? "#bc4c00" : "#0969da"}"/>`;
    return `<text x="390" y="${y + 13}" text-anchor="end">${work}</text>${bar}<text x="${right + 6}" y="${y + 13}">${figure(ratio)}×</text>`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 880 ${bottom + 28}" font-family="sans-serif" font-size="13" fill="#1f2328">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    '<text x="440" y="22" text-anchor="middle" font-weight="bold">Speed as a multiple of Medici 7.4 (logarithmic scale)</text>',
    ...grid,
    ...bars,
    "</svg>\n",
  ].join("\n");
}

export async function updateDocs(figures: string, svg: string): Promise<void> {
  const filepath = "docs/performance.md";
  const page = (await readFile(filepath, "utf8")).replace(
    /(<!-- figures -->)[^]*(<!-- end of figures -->)/,
    (_, start, end) => `${start}\n\n${figures}\n\n${end}`,
  );
  await writeFile(filepath, await format(page, { ...(await resolveConfig(filepath)), filepath }));
  await writeFile("docs/performance.svg", svg);
}
