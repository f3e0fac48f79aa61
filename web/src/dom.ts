export type Child = Node | string | null | undefined | false;

/** Set as attributes, which older browsers do not mirror as properties. */
type Aria = { role?: string } & Record<`aria-${string}`, string | number | boolean>;

function present(children: Child[]): (Node | string)[] {
  return children.filter((child): child is Node | string => Boolean(child));
}

export function setAttributes(node: Element, attributes: Record<string, string | number | boolean>): void {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
}

/** Strings become text nodes, so nothing that was shared is read as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> & Aria = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name === "role" || name.startsWith("aria-")) node.setAttribute(name, String(value));
    else Object.assign(node, { [name]: value });
  }
  node.append(...present(children));
  return node;
}

export function box(className: string, ...children: Child[]): HTMLDivElement {
  return element("div", { className }, ...children);
}

export function drawing(tag: string, attributes: Record<string, string | number>, ...children: Child[]): SVGElement {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  setAttributes(node, attributes);
  node.append(...present(children));
  return node;
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...present(children));
}

export function existing<Found extends Element>(selector: string): Found {
  const found = document.querySelector<Found>(selector);
  if (!found) throw new Error(`The page has no ${selector}`);
  return found;
}

export function externalLink(href: string, text: string): HTMLAnchorElement {
  return element("a", { href, target: "_blank", rel: "noopener noreferrer" }, text);
}

/** Runs `action` for each key that has one, in place of what the browser would do. */
export function onKeys(node: HTMLElement, actions: Record<string, (event: KeyboardEvent) => unknown>): void {
  node.addEventListener("keydown", (event) => {
    const action = actions[event.key];
    // An action that answers `false` leaves the key to others.
    if (!action || event.altKey || event.ctrlKey || event.metaKey || action(event) === false) return;
    event.preventDefault();
    event.stopPropagation();
  });
}

/** Gives the keyboard a place to start from, without a ring that nobody asked for. */
export function focusQuietly(node: HTMLElement): void {
  node.classList.add("quiet");
  node.addEventListener("blur", () => node.classList.remove("quiet"), { once: true });
  node.focus({ preventScroll: true });
}

export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Each call starts a turn, and returns a test of whether that is still the latest. */
export function turns(): () => () => boolean {
  let latest = 0;
  return () => {
    const turn = ++latest;
    return () => turn === latest;
  };
}
