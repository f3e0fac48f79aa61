// The page's language: the first of the browser's that it speaks.
import { de } from "./de";
import { type Words, en } from "./en";
import { es } from "./es";
import { fr } from "./fr";
import { type Language, language } from "./language";

const TRANSLATIONS: Record<Language, Words> = { en, de, fr, es };

export const words = TRANSLATIONS[language];
export { locale } from "./language";
