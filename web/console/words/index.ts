// The console speaks the page's languages, and takes from the page the words that it has none of its own for.
import { words as pageWords } from "../../src/words";
import { type Language, language } from "../../src/words/language";
import { de } from "./de";
import { type Words, en } from "./en";
import { es } from "./es";
import { fr } from "./fr";

const TRANSLATIONS: Record<Language, Words> = { en, de, fr, es };

export const words = { ...pageWords, ...TRANSLATIONS[language] };
export { locale } from "../../src/words/language";
