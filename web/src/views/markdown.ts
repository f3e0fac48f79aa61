import { element, externalLink } from "../dom";
import { words } from "../words";

const WEB_URL = /^https?:\/\//i;

/** Loading a picture would tell its host who reads the document, and when. */
function linkToPicture(picture: HTMLImageElement): void {
  const source = picture.getAttribute("src") ?? "";
  if (/^data:image\//i.test(source)) return;
  const text = picture.alt ? words.imageOf(picture.alt) : words.image;
  picture.replaceWith(WEB_URL.test(source) && !picture.closest("a") ? externalLink(source, text) : text);
}

function confineLink(link: HTMLAnchorElement): void {
  const href = link.getAttribute("href") ?? "";
  if (WEB_URL.test(href)) Object.assign(link, { target: "_blank", rel: "noopener noreferrer" });
  else if (!/^(mailto|tel):/i.test(href)) link.removeAttribute("href");
}

export async function markdown(source: string): Promise<HTMLElement> {
  try {
    const { sanitised } = await import("./sanitised");
    // A byte-order mark would keep the first line from being a heading.
    const fragment = sanitised(source.replace(/^\ufeff/, ""));
    fragment.querySelectorAll("img").forEach(linkToPicture);
    fragment.querySelectorAll("a").forEach(confineLink);
    // These scroll sideways, which a keyboard can do only with the focus on them.
    fragment.querySelectorAll<HTMLElement>("pre, table").forEach((wide) => (wide.tabIndex = 0));
    return element("div", { className: "prose", dir: "auto" }, fragment);
  } catch {
    // The reader did not load, or nesting that is deep enough overflowed its stack.
    return element("p", { className: "description" }, source);
  }
}
