// The recent refusals. Each links to its explanation.

import { el, glyph, having, item, line } from "./dom.js";
import { moment, number } from "./format.js";
import { Panel, empty } from "./panel.js";

/** @param {string} id */
const address = (id) => `#refusal/${encodeURIComponent(id)}`;

/** @param {import("./api.js").Refusal} refusal */
function row(refusal) {
  const { id, outcome, reason, claimed_signer, client } = refusal;
  const who = claimed_signer ? `Claims to be ${claimed_signer}` : client && `From ${client}`;
  const link = el(
    "a",
    "row",
    line(`${refusal.method} ${refusal.path}`, "mono"),
    el("span", `end chip ${outcome === "refused" ? "bad" : "warn"}`, reason),
    line([outcome === "reported" && "Let through", who || "From a Unix socket"].filter(Boolean).join(" · "), "quiet small"),
    el("span", "end quiet small", moment(refusal.time)),
    glyph("next"),
  );
  return item(id, "", having(link, { href: address(id) }));
}

/**
 * A button for each reason, which finds those refusals.
 * @param {Record<string, number>} counts
 * @param {string} find
 */
function reasons(counts, find) {
  const buttons = Object.entries(counts).sort().map(([reason, count]) => {
    const chosen = reason === find;
    const button = el("button", "chip", `${reason} ${number(count)}`);
    return having(button, { "data-key": reason, "data-find": chosen ? "" : reason, "aria-pressed": chosen });
  });
  return buttons.length > 1 && having(el("div", "reasons", ...buttons), { "data-key": "reasons" });
}

/** @param {string} find */
function none(find) {
  if (!find) return empty("check", "No refusals", "No request has been refused, or has failed, since the gateway started.");
  // One that is no longer in memory may be among the saved messages.
  const saved = /^[A-Z2-7]{26}$/.test(find) && having(el("a", "link", "Look among the saved messages"), { href: address(find) });
  return empty("search", "No recent refusal matches", saved || "Try fewer words.");
}

/** @type {Panel<import("./api.js").Refusals>} */
export const refusals = new Panel({
  name: "refusals",
  limit: 8,
  draw: (list, find) => [reasons(list.reasons, find), el("ul", "rows", ...list.items.map(row))],
  none,
});
