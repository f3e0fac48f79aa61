// The operator's name, logo and colour, which the server writes into the page.
import { box, element, existing } from "./dom";

interface Brand {
  name: string | null;
  logo: string | null;
  color: string | null;
}

type Color = number[];

export const brand: Brand | null = JSON.parse(existing<HTMLMetaElement>("meta[name=brand]").content);

/** In each scheme, the background that is hardest to read on (`--sunken`), and the level that stands out on it. */
const SCHEMES = { light: ["#eeede8", 0], dark: ["#262d2a", 255] } as const;
/** WCAG asks 4.5 of text. */
const LEAST_CONTRAST = 4.6;

const channels = (hex: string): Color => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

function luminance(color: Color): number {
  const linear = (level: number) => (level <= 10 ? level / 3294.6 : ((level / 255 + 0.055) / 1.055) ** 2.4);
  const [red = 0, green = 0, blue = 0] = color.map(linear);
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

function contrast(one: Color, other: Color): number {
  const ratio = (luminance(one) + 0.05) / (luminance(other) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

/** Darkens or lightens the colour no more than it takes. */
function readable(color: Color, background: Color, towards: number): Color {
  for (let share = 0; ; share += 0.02) {
    const mixed = color.map((level) => Math.round(level + (towards - level) * share));
    if (share >= 1 || contrast(mixed, background) >= LEAST_CONTRAST) return mixed;
  }
}

export function applyBrandColor(): void {
  if (!brand?.color) return;
  for (const [scheme, [background, towards]] of Object.entries(SCHEMES)) {
    const accent = readable(channels(brand.color), channels(background), towards);
    document.documentElement.style.setProperty(`--brand-${scheme}`, `rgb(${accent.join(" ")})`);
  }
}

export function brandMark(): HTMLElement | null {
  if (!brand?.name && !brand?.logo) return null;
  const logo = brand.logo && element("img", { src: brand.logo, alt: "" });
  if (logo) logo.onerror = () => logo.remove();
  return box("brand", logo, brand.name && element("span", { dir: "auto" }, brand.name));
}

export function setTitle(title: string): void {
  document.title = brand?.name ? `${title} · ${brand.name}` : title;
}
