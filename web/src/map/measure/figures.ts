// A measurement in words and numbers: the headline, what qualifies it, and the rest.
import type { AreaReading, LineReading } from "../../answers";
import { percent } from "../../format";
import type { Fact } from "../../views/facts";
import { words } from "../../words";
import type { Raster } from "../layers/raster";
import { area, length, reading, volume } from "../units";

export interface Figures {
  headline: Fact[];
  cautions: (string | false)[];
  rest: Fact[];
}

/** An outline that only grazes the edge of the data needs no warning. */
const NEARLY_ALL = 0.995;

function lineFigures(answer: LineReading, source?: Raster): Figures {
  const values = source ? answer.heights.flatMap(([, value]) => value ?? []) : [];
  const isHeight = Boolean(source?.holdsHeights);
  const [first, last] = [answer.heights[0]?.[1], answer.heights.at(-1)?.[1]];
  const rise = isHeight && typeof first === "number" && typeof last === "number" && reading(last - first, answer, true);
  return {
    headline: [[words.length, length(answer.length_m)]],
    cautions: [Boolean(source) && values.length === 0 && words.noValueHere],
    rest: [[words.rise, rise]],
  };
}

function areaFigures(answer: AreaReading, source?: Raster): Figures {
  const isHeight = Boolean(source?.holdsHeights);
  const value = (amount: number | null) => source && amount !== null && reading(amount, answer, isHeight);
  const earth = (amount: number | null) => isHeight && amount !== null && volume(amount);
  const coverage = source ? (answer.coverage ?? 0) : 1;
  const [cut, fill]: [Fact, Fact] = [
    [words.cut, earth(answer.cut_m3)],
    [words.fill, earth(answer.fill_m3)],
  ];
  // A pit's volume is what would fill it.
  const [major, minor] = (answer.fill_m3 ?? 0) > (answer.cut_m3 ?? 0) ? [fill, cut] : [cut, fill];
  return {
    headline: [[words.area, area(answer.area_m2)], major],
    cautions: [
      coverage < NEARLY_ALL && (coverage > 0 ? words.partlyCovered(percent(coverage)) : words.noValueHere),
      isHeight && answer.base_source === "lowest" && words.lowestIsBase,
    ],
    rest: [
      minor,
      [words.perimeter, length(answer.perimeter_m)],
      [words.lowest, value(answer.min)],
      [words.highest, value(answer.max)],
      [words.mean, value(answer.mean)],
    ],
  };
}

export function figuresOf(answer: LineReading | AreaReading, source?: Raster): Figures {
  const figures = answer.type === "LineString" ? lineFigures(answer, source) : areaFigures(answer, source);
  if (source && answer.from_overview) figures.cautions.push(words.fromOverview(length(answer.resolution_m ?? 0)));
  return figures;
}
