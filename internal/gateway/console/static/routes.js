// Each route's last hour, as a chart.

import { el, item, line, svg } from "./dom.js";
import { clock, hourAndMinute, minute, number } from "./format.js";
import { Panel, empty, nothingFound } from "./panel.js";

/** @typedef {import("./api.js").Counts} Counts */

/** From the bottom of a bar, where a few refusals are easiest to see. */
const layers = /** @type {const} */ (["refused", "failed", "accepted"]);

const height = 56;
const step = 5;
const barWidth = 3.8;
/** One refusal among thousands must still show. */
const minHeight = 2;

/** @param {Counts} counts */
const sum = (counts) => layers.reduce((total, layer) => total + (counts[layer] ?? 0), 0);

/** @param {Counts} counts */
const inWords = ({ accepted = 0, refused = 0, failed = 0 }) =>
  `${number(accepted)} accepted, ${number(refused)} refused, ${number(failed)} failed`;

/**
 * @param {import("./api.js").Route} route
 * @param {number} from
 * @param {number} peak
 */
function chart({ minutes, hour }, from, peak) {
  const bars = { refused: "", failed: "", accepted: "" };
  const tips = minutes.map((counts, i) => {
    let top = height;
    for (const layer of layers) {
      const size = counts[layer] ? Math.max(((counts[layer] ?? 0) / peak) * (height - 2 * minHeight), minHeight) : 0;
      top -= size;
      if (size) bars[layer] += `M${i * step} ${top.toFixed(1)}h${barWidth}v${size.toFixed(1)}h-${barWidth}z`;
    }
    const tip = svg("title", {}, `${hourAndMinute(from + i * minute)}: ${inWords(counts)}`);
    return top < height && svg("rect", { x: i * step, width: barWidth, height }, tip);
  });
  // The axis is dotted for the time before the gateway started.
  const width = minutes.length * step;
  const start = Math.min(Math.max(Math.floor((clock.started - from) / minute) * step, 0), width);
  return svg(
    "svg",
    {
      class: "chart", viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none",
      role: "img", "aria-label": `In the last hour: ${inWords(hour)}`,
    },
    svg("path", { class: "axis before", d: `M0 ${height + 0.5}H${start}` }),
    svg("path", { class: "axis", d: `M${start} ${height + 0.5}H${width}` }),
    ...layers.map((layer) => svg("path", { class: layer, d: bars[layer] })),
    ...tips,
  );
}

/**
 * @param {import("./api.js").Route} route
 * @param {number} from
 */
function card(route, from) {
  const peak = Math.max(...route.minutes.map(sum));
  /** @param {keyof Counts} layer */
  const count = (layer) => el("span", layer, el("b", "", number(route.hour[layer] ?? 0)), ` ${layer}`);
  const kind = [route.listener, route.scheme !== "none" && route.scheme, route.report_only && "report only"];
  return item(
    `${route.listener} ${route.match}`,
    "route",
    el("h3", "", route.match ? line(route.match, "mono") : "No route"),
    el("p", "quiet small line", kind.filter(Boolean).join(" · ")),
    chart(route, from, peak),
    el(
      "p",
      "spread scale",
      el("span", "", hourAndMinute(from)),
      el("span", "", peak ? `peak ${number(peak)} a minute` : "no requests"),
      el("span", "", "now"),
    ),
    el("p", "counts", count("accepted"), count("refused"), !!route.hour.failed && count("failed")),
  );
}

/** @type {Panel<import("./api.js").Routes>} */
export const routes = new Panel({
  name: "routes",
  limit: 12,
  draw: (list) => [el("ul", "charts", ...list.items.map((route) => card(route, Date.parse(list.from))))],
  none: (find) => (find ? nothingFound() : empty("chart", "No routes", "The configuration has no inbound or outbound section.")),
});
