// The sheet that says why one request was refused. Its address is #refusal/ID.

import { get, latest } from "./api.js";
import { el, glyph, onClick, part, update } from "./dom.js";
import { dateAndTime } from "./format.js";
import { banner } from "./panel.js";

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

/** @param {import("./api.js").Explained} answer */
function draw({ refusal, explanation, unexplained }) {
  title.textContent = titles[refusal?.outcome ?? "refused"];
  update(
    content,
    refusal ? verdict(refusal) : !!explanation?.refused && given(explanation.refused, "verdict bad"),
    explanation && cause(explanation),
    refusal && facts(refusal),
    ...(explanation ? workings(explanation) : [given(unexplained ?? "", "quiet")]),
  );
}

/** Opens or closes the sheet, as the address says. */
async function follow() {
  const signal = nextSignal();
  const id = /^#refusal\/(\w+)$/.exec(location.hash)?.[1];
  if (!id) {
    sheet.close();
    return;
  }
  title.textContent = titles.refused;
  update(content, el("p", "quiet", "Looking for the cause…"));
  if (!sheet.open) sheet.showModal();
  try {
    draw(await get(`refusals/${id}`, {}, signal));
  } catch (error) {
    if (!signal.aborted) update(content, banner(error));
  }
}

export function startExplanations() {
  addEventListener("hashchange", follow);
  onClick(sheet, "header button", () => sheet.close());
  sheet.addEventListener("click", (event) => event.target === sheet && sheet.close()); // on the backdrop
  sheet.addEventListener("close", () => {
    if (sheet.open) return; // for another refusal, by now
    nextSignal();
    if (location.hash.startsWith("#refusal/")) history.replaceState(null, "", location.pathname);
  });
  follow();
}
