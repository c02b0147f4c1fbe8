// One rig's page: the meters, and the panels around them.

import { isDownloading } from "./actions.js";
import { budget, conformance, verdict } from "./assessment.js";
import { h } from "./dom.js";
import { meterCard } from "./meter.js";
import { button, counted, icon, interval, panel, status, tag, timeText } from "./parts.js";
import { devicesPanel, eventsPanel, operatorPanel, planPanel } from "./side.js";

const FORMATS = { html: "Report", csv: "CSV", xlsx: "Excel", parquet: "Parquet", tdms: "TDMS" };
let openResult = null;

export function toggleResult(id) {
  openResult = openResult === id ? null : id;
}

export function rigView({ rig, trends, controls, channels, results, events, server }) {
  const meters = rig.meters.map((meter) => meterCard(meter, rig, trends[meter.name], controls));
  return h(
    "main.rig",
    { "data-key": `rig-${rig.name}`, "data-link": rig.link },
    h(
      "div.wide",
      meters.length > 0 && h("div.meters", { "data-key": "meters", "data-count": meters.length }, meters),
      (meters.length > 0 || results.length > 0) && resultsPanel(results, controls),
      channelsPanel(channels, controls),
    ),
    h("aside", planPanel(rig, controls), devicesPanel(rig), operatorPanel(controls), eventsPanel(events)),
    h("footer", `Run ${rig.run} · ${server.broker} · daq-service ${server.version}`),
  );
}

function resultsPanel(results, controls) {
  const names = ["Time", "Meter", "Point", "Flow ± U (95 %)", "U", "Conformance", ""];
  const head = h("thead", h("tr", names.map((name) => h("th", name))));
  const body = results.length
    ? h("div.scroll", h("table", head, h("tbody", results.map(resultRows))))
    : h("p.empty", "No result has been recorded yet.");
  return panel("results", "Results", downloads(controls), body);
}

function downloads({ downloads: formats, link }) {
  if (!formats.length) {
    return link && h("a", { href: link, target: "_blank", rel: "noopener" }, "Report and exports on the rig's own dashboard");
  }
  const buttons = formats.map((format) =>
    button("download", format, { disabled: isDownloading(), class: "small" }, icon("download"), FORMATS[format]),
  );
  return h("div.buttons", buttons);
}

function resultRows(result) {
  const [main, other] = result.figures;
  const isOpen = result.id === openResult;
  const unassessed = result.conforms !== null && result.not_assessed.length;
  const row = h(
    "tr.result",
    { "data-key": result.id, "data-action": "result", "data-with": JSON.stringify(result.id) },
    h("td.time", button("result", result.id, { class: "opener", "aria-expanded": String(isOpen), "aria-label": "Details" }, icon("open")), timeText(result.time)),
    h("td", result.meter),
    h("td", result.point ?? "—", result.repeat > 1 && h("small", ` #${result.repeat}`)),
    h("td.flow", main ? interval(main) : "no flow"),
    h("td.time", main?.relative),
    h("td", verdict(result), unassessed > 0 && h("small", { title: result.not_assessed.join(", ") }, ` · ${unassessed} not assessed`)),
    h(
      "td.tags",
      result.simulated && tag("SIMULATED", "sim"),
      !result.steady && tag("NOT STEADY", "warn"),
      result.by_operator && tag("by operator"),
      result.earlier_run && tag("earlier run"),
    ),
  );
  if (!isOpen) return row;
  const facts = [other && `${other.quantity} ${interval(other)}`, counted(result.samples, "sample"), result.id];
  const details = [h("p.facts", facts.filter(Boolean).join(" · ")), h("div.halves", budget(result), conformance(result, true))];
  return [row, h("tr.details", { "data-key": `${result.id}-details` }, h("td", { colspan: 7 }, details))];
}

function channelsPanel(channels, { refusal }) {
  const ailing = channels.filter(({ quality }) => quality !== "good").length;
  const summary = ailing ? status("warning", `${ailing} of ${channels.length} not good`) : h("span", `all ${channels.length} good`);
  const cells = channels.map((channel) =>
    h(
      "li",
      { "data-key": channel.name, "data-channel": channel.name, "data-quality": channel.quality },
      h("span.name", { title: channel.description }, h("b", channel.name), " ", channel.description),
      h("p", h("span.value", channel.value ?? "—"), " ", channel.unit),
      h(
        "div",
        status(channel.quality, channel.reason ? `${channel.quality}: ${channel.reason}` : channel.quality),
        !refusal && tareButton(channel),
      ),
      channel.tare !== null && h("small", `tared by ${channel.tare} ${channel.unit}`),
    ),
  );
  const body = cells.length ? h("ul.channels", cells) : h("p.empty", "The rig file has no channels.");
  return panel("channels", "Channels", cells.length > 0 && summary, body);
}

function tareButton({ name, tare, can_tare: canTare }) {
  if (tare !== null) return button("clearTare", name, { class: "small quiet" }, "Clear tare");
  return canTare && button("tare", name, { class: "small quiet" }, "Tare");
}
