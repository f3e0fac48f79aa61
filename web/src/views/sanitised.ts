// Fetched on demand, so it imports nothing of the page.
import DOMPurify from "dompurify";
import { marked } from "marked";

const ALLOWED_TAGS = `a b blockquote br code dd del details dl dt em h1 h2 h3 h4 h5 h6 hr i img kbd li mark ol p pre s
  strong sub summary sup table tbody td tfoot th thead tr u ul`.split(/\s+/);
const ALLOWED_ATTR = ["align", "alt", "colspan", "href", "rowspan", "src", "start", "title"];

marked.use({ renderer: { checkbox: ({ checked }) => (checked ? "☑ " : "☐ ") } });

/** The fragment belongs to an inert document, which loads nothing, until it is appended. */
export function sanitised(markdown: string): DocumentFragment {
  const fragment = DOMPurify.sanitize(marked.parse(markdown, { async: false }), {
    ALLOWED_TAGS,
    ALLOWED_ATTR,
    ALLOW_ARIA_ATTR: false,
    ALLOW_DATA_ATTR: false,
    RETURN_DOM_FRAGMENT: true,
  });
  if (!fragment) throw new Error("The Markdown could not be sanitised");
  return fragment;
}
