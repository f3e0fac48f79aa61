// Leafing through pages or photos by buttons, keys and swipes.
import { button, iconButton, note, setAvailable, spinner } from "../controls";
import { box, element, onKeys, pause, turns } from "../dom";
import { fixed } from "../format";
import { whyInterrupted } from "../messages";
import { words } from "../words";
import type { Book } from "./books";
import type { Content } from "./content";
import { loadPicture } from "./previews";
import { zoomable } from "./zoomable";

/** Few, since the server keeps a preview for each width. */
const WIDTHS = [800, 1280, 2048];
const LARGEST = 2048;
/** Leaves that a held key skips over are not asked for. */
const SKIMMING_MS = 150;
const ZOOM_STEP = 1.5;

export function leafThrough(book: Book): Content {
  const isPdf = book.kind === "pages";
  let index = book.start;
  let [shownWidth, lastTurn] = [0, -Infinity];
  const nextTurn = turns();
  const frame = zoomable({ isPage: isPdf, onSwipe: (step) => turnTo(index + step), onZoom: () => void sharpen() });
  const wantedWidth = () => WIDTHS.find((width) => width >= frame.width() * devicePixelRatio * 0.9) ?? LARGEST;

  const [back, on] = [
    iconButton("left", isPdf ? words.previousPage : words.previousPhoto, () => turnTo(index - 1)),
    iconButton("right", isPdf ? words.nextPage : words.nextPhoto, () => turnTo(index + 1)),
  ];
  const field = element("input", { type: "number", min: "1", inputMode: "numeric", "aria-label": words.page });
  field.onchange = () => {
    turnTo(Math.min(book.extent().count, Math.round(Number(field.value))) - 1);
    showPosition();
  };
  const [position, announced] = [element("span"), element("span", { className: "unseen", role: "status" })];
  const turning = box("turning", back, isPdf && field, position, on);
  const zooming = box(
    "zooming",
    iconButton("minus", words.zoomOut, () => frame.zoomBy(1 / ZOOM_STEP)),
    iconButton("plus", words.zoomIn, () => frame.zoomBy(ZOOM_STEP)),
  );

  function showPosition(): void {
    const { count, isOpenEnded } = book.extent();
    field.value = String(index + 1);
    position.textContent = `${isPdf ? "" : fixed(index + 1, 0)} / ${fixed(count, 0)}${isOpenEnded ? "+" : ""}`;
    turning.hidden = count < 2 && !isOpenEnded;
    setAvailable(back, index > 0);
    setAvailable(on, index + 1 < count);
  }

  async function sharpen(): Promise<void> {
    const [width, at, { url, alt }] = [wantedWidth(), index, book.leaf(index)];
    if (shownWidth === 0 || width <= shownWidth) return;
    shownWidth = width;
    // If it fails, the coarser one stays.
    const picture = await loadPicture(url(width), alt).catch(() => null);
    if (picture && at === index && width === shownWidth) frame.replace(picture);
  }

  async function show(): Promise<void> {
    const [isLatest, isSkimming] = [nextTurn(), performance.now() - lastTurn < SKIMMING_MS];
    [shownWidth, lastTurn] = [0, performance.now()];
    book.opened(index);
    showPosition();
    frame.tell(spinner());
    book.extend?.(index + 1).then(showPosition, String);
    // Also lets the frame be laid out, since its size decides the width.
    await pause(isSkimming ? SKIMMING_MS : 0);
    if (!isLatest()) return;
    const [width, { url, alt }] = [wantedWidth(), book.leaf(index)];
    try {
      const picture = await loadPicture(url(width), alt);
      if (!isLatest()) return;
      frame.show(picture);
      [shownWidth, announced.textContent] = [width, alt];
      if (index + 1 < book.extent().count) new Image().src = book.leaf(index + 1).url(width);
    } catch (failure) {
      if (isLatest()) frame.tell(note(whyInterrupted(failure)), button(null, words.tryAgain, show));
    }
  }

  function turnTo(wanted: number): void {
    if (wanted === index || wanted < 0 || wanted >= book.extent().count) return;
    index = wanted;
    void show();
  }

  const takeKeys = (area: HTMLElement) => {
    const isElsewhere = ({ target }: KeyboardEvent) => target === field || (target as Element).closest(".popup");
    const key = (action: () => void) => (event: KeyboardEvent) => !isElsewhere(event) && action();
    // On an enlarged picture the arrows scroll.
    const arrow = (step: number) => (event: KeyboardEvent) =>
      !(frame.isEnlarged() && event.target === frame.node) && key(() => turnTo(index + step))(event);
    const zoom = (factor: number) => key(() => frame.zoomBy(factor));
    onKeys(area, {
      ArrowLeft: arrow(-1),
      ArrowRight: arrow(1),
      PageUp: key(() => turnTo(index - 1)),
      PageDown: key(() => turnTo(index + 1)),
      Home: key(() => turnTo(0)),
      End: key(() => turnTo(book.extent().count - 1)),
      "+": zoom(ZOOM_STEP),
      "=": zoom(ZOOM_STEP),
      "-": zoom(1 / ZOOM_STEP),
    });
  };

  void show();
  return { node: box(`leaves ${book.kind}`, frame.node, box("leaf-tools", turning, zooming, announced)), takeKeys };
}
