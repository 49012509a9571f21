// The sheet that says why one request was refused. Its address is #refusal/ID.

import { get, latest } from "./api.js";
import { el, glyph, onClick, part, update } from "./dom.js";
import { dateAndTime } from "./format.js";
import { banner, maxLimit } from "./panel.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {import("./api.js").Refusal} Refusal */
/** @typedef {import("./api.js").Explanation} Explanation */

const sheet = part("#sheet", HTMLDialogElement);
const title = part("#sheet-title", HTMLElement);
const content = part("#sheet .content", HTMLElement);
const nextSignal = latest();

const titles = { refused: "Why it was refused", reported: "Why it would be refused", failed: "Why it failed" };

/** @param {string} text */
const given = (text, className = "") => !!text && el("p", `given ${className}`, text);

/** @param {Refusal} refusal */
function verdict({ outcome, reason, detail, error }) {
  const tone = outcome === "refused" ? "bad" : "warn";
  return el("div", `verdict stack ${tone}`, el("h3", "", reason), given(detail), given(error, "quiet"));
}

/** @param {Refusal} refusal */
function facts(refusal) {
  /** @type {[string, string, string?][]} */
  const rows = [
    ["Request", `${refusal.method} ${refusal.path}`, "mono"],
    ["Public URL", refusal.url, "mono"],
    ["Request ID", refusal.id, "mono"],
    ["Time", `${dateAndTime(refusal.time)} UTC`],
    ["Route", `${refusal.match || "None"} (${refusal.listener})`],
    ["Claims to be", refusal.claimed_signer],
    ["From", refusal.client],
    ["Status", `${refusal.status}${refusal.outcome === "reported" ? ", since report_only let it through" : ""}`],
  ];
  const cells = rows.flatMap(([name, value, className = ""]) =>
    value ? [el("dt", "", name), el("dd", `given ${className}`, value)] : [],
  );
  return el("dl", "facts", ...cells);
}

/** @param {Explanation} explanation */
function cause({ refused, causes, what, fix, hints, notes }) {
  const remarks = notes.map((note) => given(`Note: ${note}`, "quiet"));
  if (!refused) {
    const text = "The saved message passes with today’s keys and configuration.";
    return el("div", "verdict stack good", el("h3", "", "Its signature holds"), el("p", "", text), ...remarks);
  }
  if (!what) {
    const text = "No known mistake makes it pass. The message may have been altered, or signed with another key.";
    return el("div", "verdict stack", el("h3", "", "The cause is unknown"), el("p", "", text), ...hints.map((hint) => given(hint)), ...remarks);
  }
  return el(
    "div",
    "verdict stack cause",
    el("h3", "", `Cause: ${causes.join(", and ")}`),
    given(what),
    el("p", "given", el("b", "", "Fix: "), fix),
    ...remarks,
  );
}

/** @param {Explanation} explanation */
function workings({ checks, inputs }) {
  const steps = checks.map(({ name, passed }) =>
    el("li", `chip given ${passed ? "good" : "bad"}`, glyph(passed ? "check" : "cross"), passed ? name : `${name} failed`),
  );
  return [
    steps.length > 0 && el("div", "stack", el("h3", "", "Checks"), el("ul", "checks", ...steps)),
    ...inputs.map((input) => el("div", "stack", el("h3", "", input.title), el("pre", "given", input.lines.join("\n")))),
  ];
}

/**
 * @param {Refusal | undefined} refusal What the console remembers.
 * @param {Child} finding
 * @param {...Child} more
 */
function draw(refusal, finding, ...more) {
  title.textContent = titles[refusal?.outcome ?? "refused"];
  update(content, refusal && verdict(refusal), finding, refusal && facts(refusal), ...more);
}

/** The address that the sheet last followed. */
let followed = "";

/** Opens or closes the sheet, as the address says. */
async function follow() {
  const signal = nextSignal();
  followed = location.hash;
  const id = /^#refusal\/(\w+)$/.exec(followed)?.[1];
  if (!id) {
    sheet.close();
    return;
  }
  const searching = () => el("p", "quiet", "Looking for the cause…");
  draw(undefined, searching());
  if (!sheet.open) sheet.showModal();
  /** @type {Refusal | undefined} */
  let refusal;
  try {
    /** @type {import("./api.js").Refusals} */
    const recent = await get("refusals", { find: id, limit: String(maxLimit) }, signal);
    refusal = recent.items.find((item) => item.id === id);
    // A failure is no mistake of the sender's.
    draw(refusal, refusal?.outcome !== "failed" && searching());
    if (refusal?.outcome === "failed") return;
    /** @type {Explanation} */
    const found = await get(`explanations/${id}`, {}, signal);
    if (found.unexplained) draw(refusal, false, given(found.unexplained, "quiet"));
    else if (refusal) draw(refusal, cause(found), ...workings(found));
    else draw(undefined, given(found.refused, "verdict bad"), cause(found), ...workings(found));
  } catch (error) {
    if (!signal.aborted) draw(refusal, banner(error));
  }
}

export function startExplanations() {
  addEventListener("hashchange", follow);
  onClick(sheet, "header button", () => sheet.close());
  sheet.addEventListener("click", (event) => event.target === sheet && sheet.close()); // on the backdrop
  sheet.addEventListener("close", () => {
    // This event comes late, and by then another refusal may have been chosen.
    if (sheet.open || location.hash !== followed) return;
    nextSignal();
    if (location.hash.startsWith("#refusal/")) history.replaceState(null, "", location.pathname);
  });
  follow();
}
