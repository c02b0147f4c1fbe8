// The overview: a tile for each rig on the broker.

import { simulatedBand } from "./chrome.js";
import { h } from "./dom.js";
import { counted, icon, look, status } from "./parts.js";

export function labView(rigs) {
  return h("main.lab", { "data-key": "lab" }, rigs.map(tile));
}

function tile(rig) {
  const attributes = { href: `#/${encodeURIComponent(rig.name)}`, "data-key": rig.name, "data-link": rig.link };
  return h(
    "a.tile",
    attributes,
    h("header", h("h2", rig.name), status(rig.link, rig.link_label)),
    rig.description && h("p.about", rig.description),
    rig.simulated && simulatedBand(""),
    rig.link === "live" ? h("div.rows", rig.meters.map(meterRow)) : silence(rig),
    h("footer", facts(rig)),
  );
}

function silence(rig) {
  const since = rig.silence && h("span", `Last heard ${rig.silence} ago`);
  return h("div.silence", icon(look(rig.link).sign), h("strong", "No live data"), since);
}

function meterRow(meter) {
  const { tone, sign } = look(meter.state);
  const [figure] = meter.figures;
  return h(
    "div.row",
    { "data-tone": tone, "data-state": meter.state },
    h("div.badge", icon(sign), h("strong", meter.label)),
    h(
      "div.reading",
      h("span.name", meter.name),
      h("p", h("b", figure?.value ?? "—"), figure?.expanded && ` ± ${figure.expanded}`, figure && ` ${figure.unit}`),
      h("span.why", meter.reason ?? meter.about),
    ),
  );
}

function facts(rig) {
  const points = rig.plan?.points ?? [];
  const done = points.filter((point) => point.state === "done").length;
  const ailing = rig.devices.filter((device) => device.state !== "online");
  const devices = ailing.length
    ? status("warning", ailing.map((device) => `${device.name} ${device.state}`).join(", "))
    : h("span", `${counted(rig.devices.length, "device")} online`);
  return [
    rig.alarms.length > 0 && status("error", counted(rig.alarms.length, "alarm")),
    rig.warnings.length > 0 && status("error", "Store"),
    rig.link === "live" && devices,
    points.length > 0 && h("span", `${done} of ${counted(points.length, "point")} done`),
  ];
}
