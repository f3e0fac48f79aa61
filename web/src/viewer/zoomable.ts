// A picture in a frame that scrolls: enlarged by a pinch, a double tap or the wheel with Ctrl, and swiped aside.
import { type Child, box, element, fill } from "../dom";
import { words } from "../words";

const MOST_ZOOM = 6;
const WIDEST_PAGE = 900;
const SWIPE_PX = 50;

interface Options {
  /** A page fills the width and scrolls down. A photo shows whole. */
  isPage: boolean;
  onSwipe(step: number): void;
  onZoom(): void;
}

type Spot = Pick<MouseEvent, "clientX" | "clientY">;

function watchTouches(
  node: HTMLElement,
  pinch: (factor: number, at: Spot) => void,
  swipe: (step: number) => void,
): void {
  let start: Touch | undefined;
  let spread = 0;
  const follow = (event: TouchEvent) => {
    const [one, other] = event.touches;
    if (event.type === "touchstart") [start, spread] = [other ? undefined : one, 0];
    if (!one || !other) return;
    if (event.cancelable) event.preventDefault();
    const now = Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);
    const middle = { clientX: (one.clientX + other.clientX) / 2, clientY: (one.clientY + other.clientY) / 2 };
    if (spread > 0) pinch(now / spread, middle);
    spread = now;
  };
  node.addEventListener("touchstart", follow, { passive: false });
  node.addEventListener("touchmove", follow, { passive: false });
  node.addEventListener("touchend", ({ changedTouches: [end] }) => {
    if (!start || !end) return;
    const [across, down] = [end.clientX - start.clientX, end.clientY - start.clientY];
    if (Math.abs(across) > Math.max(SWIPE_PX, 1.5 * Math.abs(down))) swipe(across < 0 ? 1 : -1);
  });
}

export function zoomable({ isPage, onSwipe, onZoom }: Options) {
  const node = element("div", { className: "zoomable", tabIndex: 0, role: "group", "aria-label": words.preview });
  let picture: HTMLImageElement | undefined;
  let zoom = 1;
  /** Of the first picture of a leaf: a sharper one must not show larger. */
  let natural = { width: Infinity, height: 1 };

  const width = () => {
    const { clientWidth, clientHeight } = node;
    if (isPage) return Math.min(clientWidth - 16, WIDEST_PAGE) * zoom;
    if (!picture) return Math.min(clientWidth, clientHeight * 1.5);
    return Math.min(clientWidth, (clientHeight * natural.width) / natural.height, natural.width) * zoom;
  };
  const layOut = () => {
    if (picture) picture.style.width = `${Math.floor(width())}px`;
    node.classList.toggle("enlarged", zoom > 1);
  };

  /** What lies under `at` stays there. */
  const zoomBy = (factor: number, at?: Spot) => {
    if (!picture) return;
    const [frame, before] = [node.getBoundingClientRect(), picture.getBoundingClientRect()];
    const { clientX, clientY } = at ?? { clientX: frame.x + frame.width / 2, clientY: frame.y + frame.height / 2 };
    // A page can shrink until it shows whole.
    const least = Math.min(1, ((frame.height - 16) / before.height) * zoom);
    zoom = Math.max(isPage ? least : 1, Math.min(MOST_ZOOM, zoom * factor));
    layOut();
    const after = picture.getBoundingClientRect();
    const grown = after.width / before.width;
    node.scrollBy(after.x + (clientX - before.x) * grown - clientX, after.y + (clientY - before.y) * grown - clientY);
    onZoom();
  };

  const isEnlarged = () => node.scrollWidth > node.clientWidth + 1;
  watchTouches(node, zoomBy, (step) => isEnlarged() || onSwipe(step));
  node.ondblclick = (event) => zoomBy(zoom > 1 ? 1 / zoom : 2.5, event);
  node.onpointermove = ({ pointerType, buttons, movementX, movementY }) => {
    if (pointerType === "mouse" && buttons === 1) node.scrollBy(-movementX, -movementY);
  };
  node.onwheel = (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoomBy(Math.exp(Math.max(-40, Math.min(40, -event.deltaY)) / 100), event);
  };
  new ResizeObserver(layOut).observe(node);

  return {
    node,
    width,
    isEnlarged,
    zoomBy,
    show(next: HTMLImageElement) {
      [picture, natural] = [next, { width: next.naturalWidth, height: next.naturalHeight }];
      fill(node, next);
      layOut();
      node.scrollTo(0, 0);
    },
    replace(sharper: HTMLImageElement) {
      if (picture) picture.src = sharper.src;
    },
    tell(...message: Child[]) {
      // Whoever has enlarged a page wants the next as large.
      [picture, zoom] = [undefined, isPage ? zoom : 1];
      fill(node, box("centred", ...message));
    },
  };
}
