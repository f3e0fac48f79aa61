import { type Child, box, element } from "./dom";
import { type IconName, icon } from "./icons";
import { words } from "./words";

export function button(name: IconName | null, label: string, onclick: () => void): HTMLButtonElement {
  const text = element("span", {}, label);
  return element("button", { type: "button", className: "button", onclick }, name && icon(name), text);
}

export function iconButton(name: IconName, label: string, onclick: () => void): HTMLButtonElement {
  const properties = { className: "button square", title: label, "aria-label": label, onclick };
  return element("button", { type: "button", ...properties }, icon(name));
}

export function primary(node: HTMLButtonElement): HTMLButtonElement {
  node.classList.add("primary");
  return node;
}

/** For a button whose word is only a part of what it does. */
export function explained(node: HTMLButtonElement, label: string): HTMLButtonElement {
  node.setAttribute("aria-label", label);
  return Object.assign(node, { title: label });
}

/** Unlike `disabled`, this lets a button that was just pressed keep the focus. */
export function setAvailable(node: HTMLElement, isAvailable: boolean): void {
  node.setAttribute("aria-disabled", String(!isAvailable));
}

export function note(...text: Child[]): HTMLElement {
  return element("p", { className: "note" }, ...text);
}

export function aside(...text: Child[]): HTMLElement {
  return element("p", { className: "aside muted" }, ...text);
}

export function spinner(): HTMLElement {
  return element("span", { className: "spinner", role: "img", "aria-label": words.loading });
}

export function labelled(title: string, control: HTMLElement): HTMLLabelElement {
  return element("label", { className: "field" }, element("span", {}, title), control);
}

export type Choice = [value: string, text: string];

export function offer(select: HTMLSelectElement, choices: Choice[], chosen: string): HTMLSelectElement {
  const [offered, wanted] = [[...select.options].map(({ value, text }) => [value, text]), choices];
  // Replacing the options would close a list that is open.
  if (String(offered) !== String(wanted))
    select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
  select.value = chosen;
  return select;
}

/** Buttons of which one is pressed. `show` presses one without reporting it. */
export function segments<Value extends string>(
  title: string,
  choices: Record<Value, string>,
  choose: (value: Value) => void,
) {
  const buttons = (Object.keys(choices) as Value[]).map((value) =>
    element("button", { type: "button", value, onclick: () => choose(value) }, choices[value]),
  );
  const show = (chosen: Value) => buttons.forEach((it) => it.setAttribute("aria-pressed", String(it.value === chosen)));
  return { node: element("div", { className: "segments", role: "group", "aria-label": title }, ...buttons), show };
}

export function showDialog(title: string, ...content: Child[]): void {
  const dialog = element("dialog", { className: "popup", "aria-label": title, onclose: () => dialog.remove() });
  const close = iconButton("close", words.close, () => dialog.close());
  dialog.append(element("div", {}, box("top", element("h2", {}, title), close), ...content));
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
export function showNotice(...message: Child[]): HTMLElement {
  clearNotice();
  const notice = element("div", { className: "notice", role: "alert" }, element("p", {}, ...message));
  notice.append(iconButton("close", words.dismiss, clearNotice));
  (document.querySelector("dialog[open]") ?? document.querySelector("main") ?? document.body).append(notice);
  return notice;
}
