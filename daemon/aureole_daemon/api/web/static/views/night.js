// One night, whole.

import { get, getAll } from "../api.js";
import { saveButton } from "../cards/download.js";
import { eventList, time } from "../cards/events.js";
import { diameterCard, retrievalPoints } from "../charts/diameter.js";
import { loadNight, tauChart } from "../charts/tau.js";
import { card, empty, figure, h, heading } from "../dom.js";
import { date, diameter, duration, fixed, outcome, rejection, seconds, words } from "../format.js";

export async function nightView(signal, id) {
  const night = await get(`nights/${id}`);
  const lists = ["frames", "retrievals", "events"].map((name) => getAll(name, { night: id }));
  const [span, frames, retrievals, events] = await Promise.all([loadNight(id), ...lists]);
  const tau = tauChart(signal, 220);
  tau.show(span, "No τ samples in this night.");
  const title = date(seconds(id), { day: "numeric", month: "short", year: "numeric" });
  const simulated = night.simulated && h("span.badge", {}, "Simulated");
  events.reverse();
  const troubles = events.filter((event) => event.level !== "info");
  return [
    heading(`Night of ${title}`, h("span.note", {}, night.site_name), simulated),
    h("section.card", {}, h("dl.figures", {}, summary(night, frames))),
    troubles.length > 0 && card("Alarms and warnings", null, eventList(troubles)),
    hours(night),
    card("Optical depth", null, tau.elements),
    diameterCard(signal, retrievalPoints(retrievals), "one frame, ±1σ", span),
    h(
      "div.columns",
      {},
      card("Frames", null, frameList(frames, retrievals)),
      card("Events", null, eventList(events)),
    ),
  ];
}

function summary(night, frames) {
  const reasons = new Map();
  for (const { accepted, reason } of frames) {
    if (!accepted) reasons.set(reason, (reasons.get(reason) ?? 0) + 1);
  }
  const [commonest] = [...reasons].sort((a, b) => b[1] - a[1])[0] ?? [];
  const targets = [...new Set(frames.map((frame) => frame.target))].filter(Boolean).join(", ");
  const rejected = night.frames_taken - night.frames_accepted;
  return [
    figure("Accepted frames", night.frames_accepted, `of ${night.frames_taken}`, targets),
    figure("Rejected", rejected, null, commonest && `most often: ${rejection(commonest)}`),
    figure("With ice", night.ice_retrievals, `of ${night.retrievals}`, "retrievals"),
    figure("Mean crystal size", fixed(night.mean_diameter_um, 0), "µm", "area-weighted"),
  ];
}

function hours(night) {
  const uses = [{ label: "Observing cirrus", hours: night.observed_h }, ...night.lost];
  const longestH = Math.max(...uses.map((use) => use.hours));
  const row = (use) => {
    const bar = h(use.cause ? "i.quiet" : "i.good", {
      style: `width: ${(100 * use.hours) / longestH}%`,
    });
    // To the nearest minute, as in the report.
    const spanS = use.hours < 1 / 60 ? 3600 * use.hours : 60 * Math.round(60 * use.hours);
    return [h("dt", {}, use.label), h("dd", {}, duration(spanS)), h("dd", {}, bar)];
  };
  const save = saveButton("the report", `nights/${night.id}/report`, `aureole-${night.id}.html`);
  const body = longestH ? h("dl.bars", {}, uses.map(row)) : empty("No dark hours are on record.");
  return card("The dark hours", save, body);
}

function frameList(frames, retrievals) {
  if (!frames.length) return empty("No frames were taken.");
  const byFrame = new Map(retrievals.map((retrieval) => [retrieval.frame_id, retrieval]));
  const entry = (frame) => {
    const found = byFrame.get(frame.id);
    const result = found ? (diameter(found) ?? words(found.verdict)) : outcome(frame);
    const row = h(
      "a",
      { href: `#/frame/${frame.id}` },
      time(frame.time),
      h(frame.accepted ? "span" : "span.toned.warn", {}, result),
      frame.tau != null && h("span.end", {}, `τ ${fixed(frame.tau, 2)}`),
    );
    return h("li", {}, row);
  };
  return h("ul.log", {}, frames.map(entry).reverse());
}
