import { type Child, element } from "./dom";
import { type IconName, icon } from "./icons";

export function button(name: IconName, label: string, onclick: () => void): HTMLButtonElement {
  return element("button", { type: "button", className: "button", onclick }, icon(name), label);
}

export function iconButton(name: IconName, label: string, onclick: () => void): HTMLButtonElement {
  const node = element("button", { type: "button", className: "button square", title: label, onclick }, icon(name));
  node.setAttribute("aria-label", label);
  return node;
}

export function showDialog(title: string, ...content: Child[]): void {
  const dialog = element("dialog", { onclose: () => dialog.remove() });
  const close = iconButton("close", "Close", () => dialog.close());
  dialog.append(element("div", {}, element("header", {}, element("h2", {}, title), close), ...content));
  dialog.setAttribute("aria-label", title);
  // The content covers the dialog, so only a press on the backdrop has the dialog as its target.
  dialog.onmousedown = ({ target }) => {
    if (target === dialog) dialog.close();
  };
  document.body.append(dialog);
  dialog.showModal();
}

export function clearNotice(): void {
  document.querySelector(".notice")?.remove();
}

/** Stays until it is dismissed, replaced or removed. */
export function showNotice(message: string): HTMLElement {
  clearNotice();
  const notice = element("div", { className: "notice" }, element("p", {}, message));
  notice.setAttribute("role", "alert");
  notice.append(iconButton("close", "Dismiss", clearNotice));
  (document.querySelector("dialog[open]") ?? document.body).append(notice);
  return notice;
}
