const LANGUAGES = ["en", "de", "fr", "es"] as const;

export type Language = (typeof LANGUAGES)[number];

const languageOf = (tag: string) => LANGUAGES.find((it) => it === tag.toLowerCase().split("-")[0]);

function isValid(tag: string): boolean {
  try {
    return Intl.NumberFormat.supportedLocalesOf(tag).length > 0;
  } catch {
    // Some systems report a tag such as en-US@posix.
    return false;
  }
}

/** With the region, which decides how dates and numbers are written. */
export const locale = navigator.languages.find((tag) => languageOf(tag) && isValid(tag)) ?? "en";

export const language = languageOf(locale) ?? "en";

const [numbers, plurals] = [new Intl.NumberFormat(locale), new Intl.PluralRules(locale)];

/** A phrase in which `#` stands for an amount. */
export function counted(one: string, other = one): (amount: number) => string {
  return (amount) => (plurals.select(amount) === "one" ? one : other).replace("#", numbers.format(amount));
}
