// The partners' keys, and our own.

import { el, having, item, line } from "./dom.js";
import { ago, clock, dateAndTime, daysLeft } from "./format.js";
import { Panel, empty, nothingFound } from "./panel.js";

/** @typedef {import("./api.js").Key} Key */

/** @param {Key} key */
function expiry({ expires, expiring }) {
  if (!expires) return el("span", "end quiet small", "No expiry");
  const tone = Date.parse(expires) < clock.now ? "bad" : "warn";
  const label = el("span", `end ${expiring ? `chip ${tone}` : "quiet small"}`, daysLeft(expires));
  return having(label, { title: `${dateAndTime(expires)} UTC` });
}

/** @param {Key} key */
function lastUse({ last_use }) {
  if (!last_use) return having(el("span", "", "Not used since start"), { title: `Since ${dateAndTime(clock.started)} UTC` });
  return having(el("span", "used", `Used ${ago(last_use)}`), { title: `${dateAndTime(last_use)} UTC` });
}

/** @param {Key} key */
function partnerKey(key) {
  const name = el("span", "given line", `${key.type} · `, el("span", "mono", key.fingerprint || key.file));
  const title = [key.fingerprint, key.subject, key.file || "It came in a message."].filter(Boolean).join("\n");
  return el("li", "key", having(name, { title }), lastUse(key), expiry(key));
}

/** @param {import("./api.js").Partner} partner */
function partner({ name, keys }) {
  return item(name, "partner", el("h3", "", name ? line(name) : "Any sender"), el("ul", "", ...keys.map(partnerKey)));
}

/** @type {Panel<import("./api.js").Partners>} */
export const partners = new Panel({
  name: "partners",
  limit: 8,
  draw: (list) => [el("ul", "rows", ...list.items.map(partner))],
  none: (find) =>
    find
      ? nothingFound()
      : empty("key", "No partners yet", "A configured key shows here at once, and a certificate from a trusted CA after its first accepted message."),
});

/** @type {Record<string, string>} */
const roles = {
  signing: "Signing", encryption: "Encryption", auth: "Access tokens", trust: "Trusted", crl: "Revocation list",
  tls_server: "TLS server", tls_client: "TLS client", tls_ca: "Trusted for TLS",
};

/** @param {Key} key */
function ownKey(key) {
  const facts = [roles[key.role] ?? key.role, key.type !== "CRL" && key.type, key.subject || key.fingerprint];
  return el("li", "row", line(key.file, "mono"), expiry(key), line(facts.filter(Boolean).join(" · "), "quiet small across"));
}

/** @type {Panel<import("./api.js").OwnKeys>} */
export const ownKeys = new Panel({
  name: "own-keys",
  limit: 5,
  draw: (list) => [el("ul", "rows", ...list.items.map(ownKey))],
  none: (find) => (find ? nothingFound() : empty("key", "None", "The configuration names no key, certificate or CA of ours.")),
});
