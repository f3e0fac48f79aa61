import { locale, words } from "./words";

const SIZE_UNITS = ["kilobyte", "megabyte", "gigabyte", "terabyte"];
const formats = new Map<string, Intl.NumberFormat>();

/** Making a format takes far longer than using one, which shows in a long list. */
export function number(value: number, options: Intl.NumberFormatOptions): string {
  const key = JSON.stringify(options);
  const format = formats.get(key) ?? new Intl.NumberFormat(locale, options);
  formats.set(key, format);
  return format.format(value);
}

export function fixed(value: number, digits: number): string {
  // Adding zero turns -0 into 0.
  return number(Number(value.toFixed(digits)) + 0, { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export function percent(fraction: number): string {
  return number(fraction, { style: "percent" });
}

export function fileSize(bytes: number): string {
  if (bytes < 1000) return words.bytes(bytes);
  let [amount, unit] = [bytes / 1000, 0];
  for (; amount >= 999.5 && unit < SIZE_UNITS.length - 1; unit++) amount /= 1000;
  return number(amount, { style: "unit", unit: SIZE_UNITS[unit], maximumFractionDigits: amount < 100 ? 1 : 0 });
}

const DAY = { year: "numeric", month: "short", day: "numeric" } as const;
const days = new Intl.DateTimeFormat(locale, DAY);

export function day(timestamp: string): string {
  return days.format(new Date(timestamp));
}

export function moment(timestamp: string): string {
  return new Date(timestamp).toLocaleString(locale, {
    ...DAY,
    hour: "numeric",
    minute: "2-digit",
    timeZoneName: "short",
  });
}

/** A value of any size, to about four digits. */
export function quantity(value: number, unit?: string | null): string {
  const size = Math.abs(value);
  const digits = size >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  const isExtreme = size >= 1e12 || (size > 0 && size < 1e-5);
  const text = number(value, isExtreme ? { notation: "scientific", maximumFractionDigits: 2 } : digits);
  return unit ? `${text} ${unit}` : text;
}

/** For matching as people search: without case or accents. */
export function folded(text: string): string {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}
