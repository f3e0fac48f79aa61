// Reads CSV and its relatives as spreadsheets save them. Fetched on demand, so it imports nothing of the page.
import Papa from "papaparse";

/** On a tie the comma loses, since it may be a decimal one. */
const SEPARATORS = ["\t", ";", "|", ","];
const ROWS_TO_JUDGE_BY = 100;

function parse(text: string, delimiter: string, preview = 0): string[][] {
  return Papa.parse<string[]>(text, { delimiter, preview, newline: "\n", skipEmptyLines: "greedy" }).data;
}

/** The number of cells that most rows have, lone cells aside, and the share of rows that have it. */
function usualWidth(rows: string[][]): { width: number; share: number } {
  const counts = new Map<number, number>();
  for (const { length } of rows) if (length > 1) counts.set(length, (counts.get(length) ?? 0) + 1);
  const [width, count] = [...counts].sort((left, right) => right[1] - left[1])[0] ?? [1, 0];
  return { width, share: count / Math.max(1, rows.length) };
}

function likeliestSeparator(text: string): string {
  const shares = SEPARATORS.map((separator) => usualWidth(parse(text, separator, ROWS_TO_JUDGE_BY)).share);
  return SEPARATORS[shares.indexOf(Math.max(...shares))] ?? ",";
}

/** `titles` are the lines of a single cell that stand above the table. */
export function readSeparated(source: string): { titles: string[]; rows: string[][] } {
  const whole = source.replace(/\r\n?/g, "\n");
  const [line = "", declared] = /^"?sep=(.)"?[;,\t]*\n/i.exec(whole) ?? [];
  const text = whole.slice(line.length);
  const rows = parse(text, declared ?? likeliestSeparator(text));
  const start = rows.findIndex((row) => row.slice(1).some(Boolean));
  const hasTitles = start > 0 && start <= 10 && start < rows.length / 2;
  return { titles: hasTitles ? rows.splice(0, start).map(([title = ""]) => title) : [], rows };
}
