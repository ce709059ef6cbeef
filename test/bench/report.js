export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
export const verdict = (target, isMet) => `${target}: ${isMet ? "met" : "MISSED"}`;

export function printTable(title, header, rows) {
  const lines = [header, header.map(() => "---"), ...rows];
  const widths = header.map((_, column) =>
    Math.max(...lines.map((line) => `${line[column] ?? ""}`.length)),
  );
  const print = (line) =>
    `| ${widths.map((width, column) => `${line[column] ?? ""}`.padEnd(width)).join(" | ")} |`;
  console.log(`\n${title}\n\n${lines.map(print).join("\n")}`);
}
