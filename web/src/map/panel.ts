// A card over the map: at its side on a wide screen, along its foot on a phone.
import { iconButton } from "../controls";
import { type Child, box, element, onKeys } from "../dom";
import { onMove } from "../place";
import { words } from "../words";

/** As in the styles. Such a screen has room for one panel at a time. */
export const narrow = matchMedia("(max-width: 760px), (max-height: 480px)");

/** Lets a phone's Back gesture close a panel, where the browser has it. */
declare const CloseWatcher: (new () => { onclose: () => void; destroy(): void }) | undefined;

export class Panel {
  readonly node: HTMLElement;
  readonly body = element("div", { className: "body" });
  onToggle?: (isOpen: boolean) => void;
  private watcher?: { destroy(): void };

  /** `home` takes the focus when the panel closes with the focus in it. */
  constructor(
    className: string,
    title: string,
    private readonly home: HTMLElement,
    ...top: Child[]
  ) {
    const close = iconButton("close", words.close, () => this.toggle(false));
    const heading = element("h2", { className: top.length > 0 ? "unseen" : "" }, title);
    const properties = { className: `panel floating ${className}`, hidden: true, "aria-label": title };
    this.node = element("section", properties, box("top", heading, ...top, close), this.body);
    onKeys(this.node, { Escape: () => this.toggle(false) });
    // Among the files, Back must not be spent on a panel that is out of sight.
    onMove(() => this.watcher?.destroy());
  }

  get isOpen(): boolean {
    return !this.node.hidden;
  }

  toggle(isOpen = !this.isOpen): void {
    if (isOpen === this.isOpen) return;
    if (!isOpen && this.node.contains(document.activeElement)) this.home.focus();
    this.node.hidden = !isOpen;
    this.watcher?.destroy();
    if (isOpen && narrow.matches && typeof CloseWatcher !== "undefined") {
      this.watcher = Object.assign(new CloseWatcher(), { onclose: () => this.toggle(false) });
    }
    this.onToggle?.(isOpen);
  }
}
