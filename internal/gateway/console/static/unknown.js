// The deliveries whose outcome is unknown.

import { el, item, line } from "./dom.js";
import { bundleButton } from "./evidence.js";
import { moment } from "./format.js";
import { Panel, empty } from "./panel.js";

/** @param {import("./api.js").Unknown} delivery */
function row({ time, request, request_id, message_id, entry }) {
  /** @type {(name: string, id: string) => import("./dom.js").Child} */
  const named = (name, id) => !!id && el("span", "small line", el("span", "quiet", `${name} `), el("span", "mono", id));
  return item(
    `${time} ${request_id}`,
    "row",
    line(request, "mono"),
    el("span", "end quiet small", moment(time)),
    el("div", "ids", named("Request", request_id), named("Message", message_id)),
    !!entry && bundleButton(entry),
  );
}

/** @type {Panel<import("./api.js").Page<import("./api.js").Unknown>>} */
export const unknown = new Panel({
  name: "unknown",
  limit: 4,
  draw: (list) => [el("ul", "rows", ...list.items.map(row))],
  none: () => empty("check", "None", "No recorded message is left without an outcome."),
});
