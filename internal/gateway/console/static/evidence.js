// The search of the evidence, and the download of a bundle.

import { Problem, describe, get, latest, request } from "./api.js";
import { el, glyph, having, item, line, onClick, part, update } from "./dom.js";
import { counted, dateAndTime, number } from "./format.js";
import { banner, empty, maxLimit, moreButton } from "./panel.js";

const form = part("#evidence form", HTMLFormElement);
const text = part("#evidence input", HTMLInputElement);
const period = part("#evidence select", HTMLSelectElement);
const content = part("#evidence .content", HTMLElement);
const problem = part("#download-problem", HTMLElement);
const nextSignal = latest();

const firstLimit = 10;
let limit = firstLimit;

/** @param {string} id */
export function bundleButton(id) {
  return having(el("a", "button", glyph("download"), "Bundle"), {
    href: `/api/evidence/${id}`, download: `bundle-${id}.json`, "aria-label": `Download the bundle of entry ${id}`,
  });
}

/** @param {import("./api.js").Entry} entry */
function state({ delivery, upstream_status, kind }) {
  const tone = delivery === "unknown" || delivery === "not_delivered" ? "warn" : "";
  return el("span", `chip ${tone}`, delivery ? `${delivery} ${upstream_status ?? ""}`.trim() : kind);
}

/** @param {import("./api.js").Entry} entry */
function row(entry) {
  const message = entry.note || `${entry.status ? `${entry.status} to ` : ""}${entry.method} ${entry.path}`;
  const signers = entry.signers.join("; ");
  const who = entry.kind === "signed" ? `Signed by us${signers && ` as ${signers}`}` : signers || "No signer";
  return item(
    entry.id,
    "row entry",
    el("span", "quiet small", `#${entry.id}`),
    el("span", "quiet small", dateAndTime(entry.time)),
    line(message, "mono"),
    line([entry.replay && "Repeat", entry.pruned && "Pruned", entry.failure, who].filter(Boolean).join(" · ")),
    state(entry),
    bundleButton(entry.id),
    entry.hits && line(entry.hits.map((hit) => `${hit.name}: ${hit.value}`).join("; "), "across hit mono quiet small"),
  );
}

/** @param {import("./api.js").Entries} found */
function draw({ items, more }) {
  if (!items.length) {
    const advice = period.value ? "Try a longer time." : "No accepted or signed message has it.";
    update(content, text.value.trim() ? empty("search", "No entry matches", advice) : empty("store", "No entries", period.value && advice));
    return;
  }
  const count = more ? `The newest ${number(items.length)}` : counted(items.length, "message");
  const key = having(el("a", "link", "The log’s key"), { href: "/api/log-key", download: "log.pub" });
  update(
    content,
    el("ul", "rows", ...items.map(row)),
    el("div", "foot", el("span", "", `${count} · `, key, " verifies a bundle"), more && limit < maxLimit && moreButton()),
  );
}

/** @param {number} newLimit */
async function search(newLimit) {
  const signal = nextSignal();
  limit = newLimit;
  content.ariaBusy = "true";
  try {
    draw(await get("evidence", { text: text.value.trim(), hours: period.value, limit: String(limit) }, signal));
  } catch (error) {
    if (signal.aborted) return;
    const off = error instanceof Problem && error.notSetUp;
    update(content, off ? empty("store", "No evidence is kept", "Set ", el("code", "", "evidence: true"), " on a route.") : banner(error));
  }
  content.ariaBusy = "false";
}

/**
 * Fetches the file itself, since a browser would not say why a download failed.
 * @param {Element} link
 * @param {Event} click
 */
async function download(link, click) {
  if (!(link instanceof HTMLAnchorElement)) return;
  click.preventDefault();
  problem.hidden = true;
  const { href, download: name } = link;
  try {
    const url = URL.createObjectURL(await (await request(href)).blob());
    having(el("a", ""), { href: url, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(url), 60_000);
  } catch (error) {
    problem.textContent = `${name} was not downloaded. ${describe(error)}`;
    problem.hidden = false;
    problem.scrollIntoView({ block: "nearest" });
  }
}

export function startEvidence() {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    search(firstLimit);
  });
  period.addEventListener("change", () => search(firstLimit));
  onClick(content, ".more", () => search(Math.min(limit * 4, maxLimit)));
  onClick(document.body, "a[download]", download);
  search(firstLimit);
}
