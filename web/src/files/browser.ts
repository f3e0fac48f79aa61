// The files of a link: breadcrumbs, search and order, above the folder that the URL names.
import type { FilesVisit } from "../answers";
import { type Choice, offer, showNotice } from "../controls";
import { box, element, fill, turns } from "../dom";
import { whyInterrupted } from "../messages";
import { go, linkTo, place } from "../place";
import { closeViewer, openViewer } from "../viewer/dialog";
import { linkTerms } from "../views/sheet";
import { words } from "../words";
import { type FolderView, folderView } from "./folder";
import type { MapAccess } from "./rows";

const TYPING_PAUSE_MS = 250;
/** Folders that were left are kept as they were, so that Back returns to the same row. */
const KEPT_FOLDERS = 8;

const ORDERS: Choice[] = [
  ["", words.nameUp],
  ["-name", words.nameDown],
  ["-modified_at", words.newest],
  ["modified_at", words.oldest],
  ["-size", words.largest],
  ["size", words.smallest],
];

interface Kept extends FolderView {
  scrollTop?: number;
  focused?: HTMLElement | null;
}

function breadcrumbs(path: string): HTMLElement {
  const names = path.split("/").filter(Boolean);
  const steps = [words.allFiles, ...names].map((name, depth) => {
    const text = element("bdi", {}, name);
    if (depth < names.length) return linkTo({ folder: names.slice(0, depth).join("/"), search: "" }, text);
    return element("h2", { tabIndex: -1, "aria-current": "location" }, text);
  });
  return element("ol", {}, ...steps.map((step) => element("li", {}, step)));
}

function searchField(): HTMLInputElement {
  const field = element("input", {
    type: "search",
    placeholder: words.search,
    "aria-label": words.search,
    maxLength: 200,
  });
  let timer: number;
  field.oninput = () => {
    clearTimeout(timer);
    // One step of history for a search, however it is refined.
    timer = window.setTimeout(
      () => go({ search: field.value.trim() }, { replace: Boolean(place("search")) }),
      TYPING_PAUSE_MS,
    );
  };
  return field;
}

/** `follow` brings it to where the URL says. */
export function fileBrowser(visit: FilesVisit, map: MapAccess) {
  const trail = element("nav", { className: "trail", "aria-label": words.folders });
  const search = searchField();
  const order = element("select", {
    "aria-label": words.sortBy,
    onchange: () => go({ sort: order.value }, { replace: true }),
  });
  const content = element("div");
  const node = box("browser", box("column", box("finder", trail, search, order), content, linkTerms(visit)));
  const kept = new Map<string, Kept>();
  const nextTurn = turns();
  let current: Kept | undefined;
  let shownPath: string | undefined;

  const viewFor = (path: string, query: string, sort: string): Kept => {
    const key = JSON.stringify([path, query, sort]);
    const view = kept.get(key) ?? folderView(visit, map, { path, query: query || undefined, sort: sort || undefined });
    kept.delete(key);
    kept.set(key, view);
    for (const old of [...kept.keys()].slice(0, -KEPT_FOLDERS)) kept.delete(old);
    return view;
  };

  const showFolder = (): Kept => {
    const [path, query] = [place("folder"), place("search")];
    const sort = ORDERS.find(([value]) => value === place("sort"))?.[0] ?? "";
    const view = viewFor(path, query, sort);
    if (view === current) return view;
    if (search.value.trim() !== query) search.value = query;
    offer(order, ORDERS, sort);
    if (current) Object.assign(current, { scrollTop: node.scrollTop, focused: content.querySelector(":focus") });
    const movesFocus = current && path !== shownPath;
    if (path !== shownPath) fill(trail, breadcrumbs(path));
    fill(content, view.node);
    node.scrollTop = view.scrollTop ?? 0;
    if (movesFocus) (view.focused ?? trail.querySelector("h2"))?.focus({ preventScroll: true });
    shownPath = path;
    return (current = view);
  };

  const follow = async (isShown: boolean) => {
    const [id, isLatest] = [isShown && place("file"), nextTurn()];
    const left = closeViewer();
    if (!isShown) return;
    const { listing, ready, readme } = showFolder();
    if (left) content.querySelector<HTMLElement>(`[data-file="${CSS.escape(left.asset_id)}"]`)?.focus();
    if (!id) return;
    try {
      await ready;
      const file = readme()?.asset_id === id ? readme() : await listing.find(id);
      if (!isLatest()) return;
      if (file)
        openViewer(visit, file, listing, map.undrawn.find((it) => it.id === id || it.id === file.layer)?.reason);
      else showNotice(words.noSuchFile);
    } catch (failure) {
      showNotice(whyInterrupted(failure));
    }
  };
  return { node, follow };
}
