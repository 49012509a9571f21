// A panel shows the start of a list that the gateway filters.

import { Problem, describe, get, latest } from "./api.js";
import { el, glyph, having, onClick, part, update } from "./dom.js";
import { number } from "./format.js";

/** @typedef {import("./dom.js").Child} Child */

/** The most items that the gateway gives. */
export const maxLimit = 1000;

/**
 * What stands in place of a list that has nothing.
 * @param {import("./dom.js").Glyph} icon
 * @param {string} title
 * @param {...Child} text
 */
export function empty(icon, title, ...text) {
  return el("div", `empty ${icon === "check" ? "good" : ""}`, glyph(icon), el("h3", "", title), el("p", "quiet", ...text));
}

/** @param {unknown} error */
export const banner = (error) => having(el("p", "banner given", describe(error)), { role: "alert" });

export const moreButton = () => el("button", "link more", "Show more");

/**
 * @template {import("./api.js").Page<unknown>} List
 * @typedef {object} View
 * @property {string} name The section's ID, and the list's path.
 * @property {number} limit How many items are shown at first.
 * @property {(list: List, find: string) => Child[]} draw
 * @property {(find: string) => Child} none What is shown if nothing is found.
 */

/** @template {import("./api.js").Page<unknown>} List */
export class Panel {
  /** @type {List | undefined} The last answer, unless that was an error. */
  list;
  #signal = latest();

  /** @param {View<List>} view */
  constructor(view) {
    this.view = view;
    this.limit = view.limit;
    this.content = part(`#${view.name} .content`, HTMLElement);
    this.input = document.querySelector(`#${view.name}`)?.querySelector("input");
    // With few items there is nothing to find, unless the page says that there always is.
    this.alwaysFinds = !this.input?.hidden;
    this.input?.addEventListener("input", () => this.#load(view.limit));
    onClick(this.content, ".more", () => this.#load(Math.min(this.limit * 4, maxLimit)));
    onClick(this.content, ".fewer", () => this.#load(view.limit));
    onClick(this.content, "[data-find]", (button) => {
      if (this.input) this.input.value = button.getAttribute("data-find") ?? "";
      this.#load(view.limit);
    });
  }

  /** @param {number} limit */
  #load(limit) {
    this.limit = limit;
    this.refresh().catch((error) => update(this.content, banner(error)));
  }

  /** Fails, and leaves the panel as it is, if the gateway does not answer. */
  async refresh() {
    const signal = this.#signal();
    const find = this.input?.value.trim() ?? "";
    try {
      this.#draw(await get(this.view.name, { find, limit: String(this.limit) }, signal), find);
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Problem)) throw error;
      this.list = undefined;
      update(this.content, error.notSetUp ? empty("store", "Nothing is recorded", describe(error)) : banner(error));
    }
  }

  /**
   * @param {List} list
   * @param {string} find
   */
  #draw(list, find) {
    const { view, input } = this;
    this.list = list;
    if (input) input.hidden = !this.alwaysFinds && list.total <= view.limit && !find && input !== document.activeElement;
    if (!list.found) {
      update(this.content, view.none(find));
      return;
    }
    const shown = list.items.length;
    const fewer = shown > view.limit && el("button", "link fewer", "Show fewer");
    const more = shown < Math.min(list.found, maxLimit) && moreButton();
    const count = `${number(shown)} of ${number(list.found)}${find ? " found" : ""}`;
    const foot = (fewer || more) && el("div", "foot", el("span", "", count), el("span", "spread", fewer, more));
    update(this.content, ...view.draw(list, find), foot);
  }
}

export const nothingFound = () => empty("search", "Nothing matches", "Try fewer words.");
