import DOMPurify from "dompurify";
import { marked } from "marked";
import { element, externalLink } from "../dom";

const ALLOWED_TAGS = `a b blockquote br code dd del details dl dt em h1 h2 h3 h4 h5 h6 hr i img kbd li mark ol p pre s
  strong sub summary sup table tbody td tfoot th thead tr u ul`.split(/\s+/);
const ALLOWED_ATTR = ["align", "alt", "colspan", "href", "rowspan", "src", "start", "title"];
const WEB_URL = /^https?:\/\//i;

marked.use({ renderer: { checkbox: ({ checked }) => (checked ? "☑ " : "☐ ") } });

/** Loading a picture would tell its host who reads the document, and when. */
function linkToPicture(picture: HTMLImageElement): void {
  const source = picture.getAttribute("src") ?? "";
  if (/^data:image\//i.test(source)) return;
  const text = picture.alt ? `Image: ${picture.alt}` : "Image";
  picture.replaceWith(WEB_URL.test(source) && !picture.closest("a") ? externalLink(source, text) : text);
}

function confineLink(link: HTMLAnchorElement): void {
  const href = link.getAttribute("href") ?? "";
  if (WEB_URL.test(href)) Object.assign(link, { target: "_blank", rel: "noopener noreferrer" });
  else if (!/^(mailto|tel):/i.test(href)) link.removeAttribute("href");
}

export function markdown(source: string): HTMLElement {
  // The fragment belongs to an inert document, which loads nothing, until it is appended.
  const fragment = DOMPurify.sanitize(marked.parse(source, { async: false }), {
    ALLOWED_TAGS,
    ALLOWED_ATTR,
    ALLOW_ARIA_ATTR: false,
    ALLOW_DATA_ATTR: false,
    RETURN_DOM_FRAGMENT: true,
  });
  if (!fragment) throw new Error("The Markdown could not be sanitised");
  fragment.querySelectorAll("img").forEach(linkToPicture);
  fragment.querySelectorAll("a").forEach(confineLink);
  return element("div", { className: "prose", dir: "auto" }, fragment);
}
