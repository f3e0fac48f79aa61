// A style as the editor's fields hold it.
import type { Input } from "../api";
import { Mistake } from "../messages";
import { words } from "../words";

export type Style = NonNullable<Input<"library.tile">["style"]>;

export interface StyleFields {
  kind: "rgb" | "singleband" | "expression";
  bands: string[];
  expression: string;
  colormap: string;
  low: string;
  high: string;
  hillshade: boolean;
  /** What the fields cannot show stays as it was, until one of them replaces it. */
  base: Style["config"];
}

export const COLORMAPS =
  "gray viridis plasma inferno magma cividis turbo terrain elevation spectral rdylgn rdylbu coolwarm blues greens reds classes".split(
    " ",
  );

/** Stands for a table of colours. */
export const OWN_COLOURS = "table";

export function fieldsOf({ type, config }: Style): StyleFields {
  const { bands, expression, colormap, rescale, hillshade } = config ?? {};
  const range = rescale?.length === 1 ? rescale[0] : undefined;
  return {
    kind: type === "multiband" ? (bands?.length === 1 ? "singleband" : "rgb") : type,
    bands: [0, 1, 2].map((place) => String(bands?.[place] ?? place + 1)),
    expression: expression ?? "",
    colormap: typeof colormap === "string" ? colormap : colormap ? OWN_COLOURS : "gray",
    low: range?.[0]?.toString() ?? "",
    high: range?.[1]?.toString() ?? "",
    hillshade: Boolean(hillshade),
    base: config,
  };
}

export const hasOneValue = ({ kind, expression }: StyleFields): boolean =>
  kind === "singleband" || (kind === "expression" && !expression.includes(";"));

export function styleOf(fields: StyleFields): Style {
  const { kind, low, high, base } = fields;
  if ((low === "") !== (high === "")) throw new Mistake(words.bothEndsOrNone);
  const forEachBand = kind === "rgb" && base?.rescale?.length === 3 ? base.rescale : null;
  const colormap = fields.colormap === OWN_COLOURS ? base?.colormap : fields.colormap;
  const config = {
    ...base,
    bands: kind === "expression" ? null : fields.bands.slice(0, kind === "rgb" ? 3 : 1).map(Number),
    expression: kind === "expression" ? fields.expression : null,
    rescale: low === "" ? forEachBand : [[Number(low), Number(high)]],
    colormap: hasOneValue(fields) ? colormap : null,
    hillshade: hasOneValue(fields) && fields.hillshade,
  };
  return { type: kind, config } as Style;
}
