// Every night: size against time, and a calendar.

import { getAll } from "../api.js";
import { diameterCard, retrievalPoints } from "../charts/diameter.js";
import { card, empty, h, heading } from "../dom.js";
import { date, fixed, iso, seconds } from "../format.js";

const DAY_S = 86400;
const FEW_NIGHTS = 3;
const WEEKDAYS = ["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"];

export async function historyView(signal) {
  const nights = await getAll("nights");
  if (!nights.length) return [heading("History"), card("Nights", null, empty("No nights yet."))];
  const accepted = nights.reduce((sum, night) => sum + night.frames_accepted, 0);
  const count = nights.length === 1 ? "1 night" : `${nights.length} nights`;
  const total = `${count}, ${accepted.toLocaleString("en-GB")} accepted frames`;
  return [
    heading("History", h("span.note", {}, total)),
    await sizes(signal, nights),
    card(
      "Nights",
      h("span.note", {}, "Accepted frames, by the date of the evening"),
      calendar(nights),
    ),
  ];
}

/** The means of a few nights would make a poor picture, so then every frame is shown. */
async function sizes(signal, nights) {
  const icy = nights.filter((night) => night.mean_diameter_um != null);
  if (icy.length > FEW_NIGHTS) return diameterCard(signal, icy.map(asPoint), "mean of a night");
  const retrievals = await getAll("retrievals", { verdict: "ice" });
  return diameterCard(signal, retrievalPoints(retrievals), "one frame, ±1σ");
}

const asPoint = (night) => ({
  timeS: seconds(night.id),
  diameterUm: night.mean_diameter_um,
  text: `${night.id} · ${fixed(night.mean_diameter_um, 0, " µm")} from ${night.ice_retrievals}`,
  href: `#/night/${night.id}`,
});

function calendar(nights) {
  const byDate = new Map(nights.map((night) => [night.id, night]));
  const most = Math.max(1, ...nights.map((night) => night.frames_accepted));
  const months = [...new Set(nights.map((night) => night.id.slice(0, 7)))].reverse();
  return h(
    "div.months",
    {},
    months.map((name) => month(name, byDate, most)),
  );
}

function month(name, byDate, most) {
  const firstS = seconds(`${name}-01`);
  const dates = Array.from({ length: 31 }, (_, index) => iso(firstS + index * DAY_S).slice(0, 10));
  const days = dates.filter((id) => id.startsWith(name)).map((id) => day(id, byDate.get(id), most));
  days[0].style.gridColumnStart = new Date(firstS * 1000).getUTCDay() || 7;
  const title = h("h3", {}, date(firstS, { month: "long", year: "numeric" }));
  return h(
    "div.month",
    {},
    title,
    WEEKDAYS.map((text) => h("span.note", {}, text)),
    days,
  );
}

function day(id, night, most) {
  const number = Number(id.slice(8));
  if (!night) return h("span.day", {}, number);
  const attributes = {
    href: `#/night/${id}`,
    "aria-label": `${id}: ${night.frames_accepted} of ${night.frames_taken} frames accepted`,
    style: `--share: ${Math.round(45 * Math.sqrt(night.frames_accepted / most))}%`,
  };
  return h("a.day", attributes, number, h("small", {}, night.frames_accepted));
}
