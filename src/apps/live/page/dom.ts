// Text only ever enters the page as text nodes. The page's security policy forbids the ways of parsing it as markup.

export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Array<Node | string>
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export function shape(tag: string, attributes: Record<string, string | number>, text = ""): SVGElement {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.textContent = text;
  return made;
}

/** Hides the element if the text is empty. Text that has not changed is left alone, so that it can be selected. */
export function setText(target: HTMLElement, text: string, className = target.className): void {
  if (target.textContent !== text) target.textContent = text;
  if (target.className !== className) target.className = className;
  if (target.hidden !== (text === "")) target.hidden = text === "";
}

const shownIn = new WeakMap<HTMLElement, string>();

/** Builds the children afresh only if the items have changed, which keeps focus and scrolling. */
export function setChildren<Item>(
  parent: HTMLElement,
  items: readonly Item[],
  build: (item: Item) => HTMLElement,
): void {
  const key = JSON.stringify(items);
  if (shownIn.get(parent) === key) return;
  shownIn.set(parent, key);
  parent.replaceChildren(...items.map(build));
}
