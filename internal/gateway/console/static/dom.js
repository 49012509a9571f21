// Builds elements. Text only ever becomes a text node, never markup.

/** @typedef {Node | string | false | undefined} Child */

/** @param {Child[]} children */
const present = (children) => children.flatMap((child) => (child ? [child] : []));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...present(children));
  return element;
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {Record<string, string | number | boolean>} attributes
 */
export function having(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Record<string, string | number | boolean>} attributes
 * @param {...Child} children
 */
export function svg(tag, attributes, ...children) {
  const element = having(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes);
  element.append(...present(children));
  return element;
}

/**
 * One line of a caller's text. What does not fit shows under the pointer.
 * @param {string} text
 */
export function line(text, className = "") {
  return having(el("span", `given line ${className}`, text), { title: text });
}

/**
 * An item that [update] knows again by its key, wherever it has moved.
 * @param {string} key
 * @param {string} className
 * @param {...Child} children
 */
export function item(key, className, ...children) {
  return having(el("li", className, ...children), { "data-key": key });
}

/** @param {Node} node */
const identity = (node) => `${node.nodeName} ${node instanceof Element ? node.getAttribute("data-key") : ""}`;

/**
 * Makes parent's children like the given ones, and changes no more than it must. So the focus, a
 * selection and a click all outlast a refresh.
 * @param {Node} parent
 * @param {...Child} children
 */
export function update(parent, ...children) {
  /** @type {Map<string, ChildNode[]>} */
  const unused = new Map();
  for (const old of parent.childNodes) unused.set(identity(old), [...(unused.get(identity(old)) ?? []), old]);
  const wanted = present(children).map((child) => {
    const fresh = typeof child === "string" ? new Text(child) : child;
    const old = unused.get(identity(fresh))?.shift();
    if (old) imitate(old, fresh);
    return old ?? fresh;
  });
  for (const old of [...unused.values()].flat()) old.remove();
  let place = parent.firstChild;
  for (const child of wanted) {
    if (child === place) place = place.nextSibling;
    else parent.insertBefore(child, place);
  }
}

/**
 * @param {Node} old
 * @param {Node} fresh
 */
function imitate(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (!(old instanceof Element && fresh instanceof Element)) {
    old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  update(old, ...fresh.childNodes);
}

/**
 * Finds a part of the page as it was served.
 * @template {Element} E
 * @param {string} selector
 * @param {new () => E} type
 */
export function part(selector, type) {
  const element = document.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`The page has no ${selector}.`);
  return element;
}

/**
 * Handles clicks on the descendants that match, since [update] keeps no listener of theirs.
 * @param {Element} parent
 * @param {string} selector
 * @param {(target: Element, event: Event) => void} handle
 */
export function onClick(parent, selector, handle) {
  parent.addEventListener("click", (event) => {
    const target = event.target instanceof Element && event.target.closest(selector);
    if (target) handle(target, event);
  });
}

const glyphs = {
  next: "M9 5l7 7-7 7",
  check: "M5 12.5l4.5 4.5L19 7.5",
  cross: "M6.5 6.5l11 11M17.5 6.5l-11 11",
  chart: "M4 20h16M7 16v-4M12 16V6M17 16V9",
  download: "M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14",
  key: "M8 19a4 4 0 1 0 0-8 4 4 0 0 0 0 8M11 12l8-8M16 7l3 3",
  search: "M11 18a7 7 0 1 0 0-14 7 7 0 0 0 0 14M16 16l4.5 4.5",
  store: "M4 4h16v5H4zM5.5 9v11h13V9M10 13h4",
};

/** @typedef {keyof typeof glyphs} Glyph */

/** @param {Glyph} name */
export function glyph(name) {
  return svg("svg", { class: "glyph", viewBox: "0 0 24 24", "aria-hidden": true }, svg("path", { d: glyphs[name] }));
}
