// Keeps the page up to date while it is in view.

import { get } from "./api.js";
import { el, having, part, update } from "./dom.js";
import { startEvidence } from "./evidence.js";
import { startExplanations } from "./explanation.js";
import { clock, moment, number } from "./format.js";
import { ownKeys, partners } from "./keys.js";
import { refusals } from "./refusals.js";
import { routes } from "./routes.js";
import { unknown } from "./unknown.js";

const interval = 5000;

const connection = part("#connection", HTMLElement);
const offline = part("#offline", HTMLElement);
const pause = part("#pause", HTMLButtonElement);

let paused = false;
let refreshing = false;
/** The gateway's time at its last answer, or 0. */
let answered = 0;

/**
 * @param {string} panel
 * @param {string} title
 * @param {number | undefined} count
 * @param {string} note
 * @param {string} tone For a count above zero.
 */
function total(panel, title, count, note, tone = "") {
  const figure = el("strong", count ? tone : "", count === undefined ? "–" : number(count));
  return having(el("a", "total", el("span", "", title), figure, el("span", "quiet small", note)), { href: `#${panel}` });
}

function drawTotals() {
  const { accepted = 0, refused = 0, failed = 0 } = routes.list?.hour ?? {};
  const [theirs, ours] = [partners.list?.expiring ?? 0, ownKeys.list?.expiring ?? 0];
  update(
    part("#totals", HTMLElement),
    total("routes", "Accepted", accepted, "in the last hour"),
    total("refusals", "Refused", refused, failed ? `in the last hour; ${number(failed)} more failed` : "in the last hour", "bad"),
    total("unknown", "Unknown outcomes", unknown.list?.total, "in the last 7 days", "warn"),
    total(ours && !theirs ? "own-keys" : "partners", "Keys to renew", theirs + ours, "expired, or under 30 days left", "warn"),
  );
}

function drawConnection() {
  const [text, tone] = paused ? ["Paused", ""] : offline.hidden ? ["Live", "good"] : ["Offline", "bad"];
  update(connection, text);
  connection.className = `connection ${tone}`;
  pause.textContent = paused ? "Resume" : "Pause";
}

async function refresh() {
  if (paused || refreshing || document.hidden) return;
  refreshing = true;
  try {
    /** @type {import("./api.js").Status} */
    const { host, started, now } = await get("status");
    Object.assign(clock, { now: Date.parse(now), started: Date.parse(started) });
    document.title = host ? `Sealgate on ${host}` : "Sealgate";
    update(part("#gateway", HTMLElement), [host, `started ${moment(started)}`, "times are UTC"].filter(Boolean).join(" · "));
    await Promise.all([routes, refusals, partners, ownKeys].map((panel) => panel.refresh()));
    answered = clock.now;
    offline.hidden = true;
    drawTotals();
    refreshUnknown();
  } catch {
    update(offline, `The gateway does not answer.${answered ? ` This is how things stood at ${moment(answered)} UTC.` : ""}`);
    offline.hidden = false;
  }
  refreshing = false;
  drawConnection();
}

let askingStore = false;

/** Runs by itself, so that a slow store holds up no other panel. */
async function refreshUnknown() {
  if (askingStore) return;
  askingStore = true;
  await unknown.refresh().then(drawTotals, () => {}); // the next refresh finds that the gateway is gone
  askingStore = false;
}

pause.addEventListener("click", () => {
  paused = !paused;
  drawConnection();
  refresh();
});
document.addEventListener("visibilitychange", refresh);
setInterval(refresh, interval);
refresh();
startExplanations();
startEvidence();
