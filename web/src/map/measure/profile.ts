// The heights along a line, as a chart that can be read by pointer or keys.
import type { LineReading } from "../../answers";
import { box, drawing, element, onKeys, setAttributes } from "../../dom";
import { words } from "../../words";
import { length } from "../units";

const [WIDTH, HEIGHT] = [1000, 100];

interface Options {
  title: string;
  format(value: number): string;
  /** Told how far along the line the cursor is, from 0 to 1, or null when it has left. */
  onCursor(share: number | null): void;
}

/** Stretches that have values, each as its points. */
function stretches(points: (number[] | null)[]): number[][][] {
  const all: number[][][] = [[]];
  for (const point of points) {
    if (point) all.at(-1)?.push(point);
    else all.push([]);
  }
  return all.filter((stretch) => stretch.length > 0);
}

export function profileChart(
  { heights, length_m }: LineReading,
  { title, format, onCursor }: Options,
): HTMLElement | null {
  const values = heights.flatMap(([, value]) => value ?? []);
  if (values.length === 0 || length_m === 0) return null;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const level = (value: number) => (high > low ? 4 + ((high - value) / (high - low)) * (HEIGHT - 12) : HEIGHT / 2);
  const runs = stretches(
    heights.map(([along, value]) => (value === null ? null : [(along / length_m) * WIDTH, level(value)])),
  );
  const ridge = runs.map((run) => `M${run.join("L")}`).join("");
  const ground = runs.map((run) => `M${run[0]?.[0]},${HEIGHT}L${run.join("L")}V${HEIGHT}z`).join("");
  const cursor = drawing("path", { class: "cursor" });
  const shape = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" };
  const lines = [
    drawing("path", { class: "ground", d: ground }),
    drawing("path", { class: "ridge", d: ridge }),
    cursor,
  ];
  const plot = element(
    "div",
    { className: "plot", tabIndex: 0, role: "slider", "aria-label": title },
    drawing("svg", shape, ...lines),
  );
  const readout = element("strong");
  let position = 0;

  const describe = () => {
    const [along = 0, value = null] = heights[Math.round(position * (heights.length - 1))] ?? [];
    const text = words.valueAt(value === null ? words.noValue : format(value), length(along));
    setAttributes(plot, { "aria-valuenow": Math.round(position * 100), "aria-valuetext": text });
    return text;
  };
  const moveTo = (share: number) => {
    position = Math.max(0, Math.min(1, share));
    readout.textContent = describe();
    cursor.setAttribute("d", `M${position * WIDTH},0V${HEIGHT}`);
    onCursor(position);
  };
  plot.onpointerdown = plot.onpointermove = ({ clientX }) => {
    const { left, width } = plot.getBoundingClientRect();
    moveTo((clientX - left) / width);
  };
  const clear = () => {
    readout.textContent = "";
    cursor.removeAttribute("d");
    onCursor(null);
  };
  plot.onblur = clear;
  // A finger covers what it points at, so its reading stays.
  plot.onpointerleave = ({ pointerType }) => pointerType === "mouse" && clear();
  const step = (by: number) => () => moveTo(position + by);
  onKeys(plot, { ArrowLeft: step(-0.02), ArrowRight: step(0.02), Home: step(-1), End: step(1) });
  describe();

  const tick = (text: string) => element("span", {}, text);
  const [levels, distances] = [
    box("levels", tick(format(high)), tick(format(low))),
    box("distances", tick("0"), readout, tick(length(length_m))),
  ];
  return box("profile", levels, plot, distances);
}
