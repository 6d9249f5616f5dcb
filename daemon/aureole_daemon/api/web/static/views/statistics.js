// By month: how often there is cirrus, and what it is like.

import { explain, get } from "../api.js";
import { card, empty, facts, figure, fill, h, heading } from "../dom.js";
import { capital, date, fixed, plusMinus, seconds, words } from "../format.js";

const STATES = [
  ["ice", "cirrus", "accent"],
  ["no_aureole", "cloud with no aureole", "warn"],
  ["opaque", "opaque", "muted"],
  ["clear", "clear", "good"],
];
// The key, the title, the unit, the digits and what it is.
const QUANTITIES = [
  ["tau_vertical", "Optical depth", "", 2, "Vertical"],
  ["area_weighted_diameter_um", "Crystal size", "µm", 0, "Area-weighted, of 50–400 µm"],
  ["effective_diameter_um", "Effective diameter", "µm", 0, "3V/2A of the sizes retrieved"],
  ["ice_water_path_g_per_m2", "Ice water path", "g/m²", 1, "Vertical, of 50–400 µm"],
];

/** A year takes the server a while, so the page is shown before its numbers come. */
export function statisticsView(signal) {
  const body = h("div.view", {}, waiting("Going through the nights…"));
  get("stats").then(
    (statistics) => signal.aborted || body.replaceChildren(...content(statistics)),
    (error) => body.replaceChildren(waiting(`${capital(explain(error))}.`)),
  );
  return [heading("Statistics"), body];
}

const waiting = (message) => h("section.card", {}, empty(message));

function content({ months, overall, notes }) {
  if (!months.length) return [waiting("No nights yet.")];
  const periods = [overall, ...months.toReversed()];
  const [summary, spreads, losses] = [h("div"), h("div.spreads"), h("div")];
  const show = (period) => {
    fill(summary, figures(period));
    fill(
      spreads,
      QUANTITIES.map((quantity) => spreadCard(period, quantity)),
    );
    fill(losses, notObserved(period));
  };
  const choice = h(
    "select.period",
    { "aria-label": "Month", onchange: () => show(periods[choice.selectedIndex]) },
    periods.map((period) => h("option", {}, nameOf(period))),
  );
  show(overall);
  const remarks = notes.map((note) => h("p.note", {}, note));
  return [
    card("Cirrus", choice, summary),
    spreads,
    card("By month", null, monthly(periods.slice(1)), h("ul.key", {}, STATES.map(keyEntry))),
    h("div.columns", {}, card("Not observed", null, losses), card("Limits", null, remarks)),
  ];
}

const nameOf = ({ month }) =>
  month ? date(seconds(`${month}-01`), { month: "short", year: "numeric" }) : "All months";
const observedMinutes = ({ minutes }) => STATES.reduce((sum, [state]) => sum + minutes[state], 0);
const hours = (minutes) => fixed(minutes / 60, minutes < 6000 ? 1 : 0);
const percent = (share, sigma) =>
  share == null ? null : plusMinus(100 * share, sigma == null ? null : 100 * sigma, 0);
const keyEntry = ([, label, tone]) =>
  h("li", {}, h("i.dot", { style: `color: var(--${tone})` }), label);

function figures(period) {
  const nights = period.nights === 1 ? "on 1 night" : `on ${period.nights} nights`;
  const share = (key) => percent(period[key], period[`${key}_sigma`]);
  return h(
    "dl.figures",
    {},
    figure("Observed", hours(observedMinutes(period)), "h", nights),
    figure("Frequency", share("cirrus_frequency"), "%", "of the observed minutes"),
    figure("Where not opaque", share("cirrus_frequency_unobscured"), "%", "of the other minutes"),
    figure("Sized", share("sized_share"), "%", "of the cirrus"),
  );
}

function spreadCard(period, [key, title, unit, digits, meaning]) {
  const found = period[key];
  if (!found) return card(title, null, empty("None was measured."));
  const median = plusMinus(found.median, found.median_sigma, digits, unit && ` ${unit}`);
  const half = [found.percentile_25, found.percentile_75].map((value) => fixed(value, digits));
  return card(
    title,
    h("strong", {}, median),
    histogram(title, found.histogram),
    h("p.note", {}, `${meaning}. The median ±1σ; half of the cirrus has ${half.join(" to ")}.`),
  );
}

function histogram(title, { edges, share, share_sigma }) {
  const top = Math.min(1, Math.max(...share.map((value, bin) => value + (share_sigma[bin] ?? 0))));
  const height = (value) => `${(100 * Math.min(Math.max(value, 0), top)) / top}%`;
  const edge = (index) => Number(edges[index].toPrecision(2));
  const isRound = (bin) => Math.abs(((Math.log2(edges[bin] / edges[0]) + 0.5) % 1) - 0.5) < 0.01;
  const bars = share.map((value, bin) => {
    const sigma = value ? (share_sigma[bin] ?? 0) : 0;
    const band = `bottom: ${height(value - sigma)}; top: calc(100% - ${height(value + sigma)})`;
    return h(
      "div",
      { title: `${edge(bin)}–${edge(bin + 1)}: ${percent(value, share_sigma[bin])} %` },
      h("i", { style: `height: ${height(value)}` }),
      h("b", { style: band }),
      bin > 0 && isRound(bin) && h("span.note", {}, edge(bin)),
    );
  });
  return h("div.histogram", { role: "img", "aria-label": `The spread of: ${title}` }, bars);
}

function monthly(months) {
  const row = (month) => {
    const parts = STATES.map(([state, label, tone]) =>
      h("i", {
        title: `${label}: ${hours(month.minutes[state])} h`,
        style: `flex-grow: ${month.minutes[state]}; background: var(--${tone})`,
      }),
    );
    const frequency = percent(month.cirrus_frequency, month.cirrus_frequency_sigma);
    const text = frequency ? `${frequency} % of ${hours(observedMinutes(month))} h` : "not observed";
    return [h("dt", {}, nameOf(month)), h("dd", {}, text), h("dd.shares", {}, parts)];
  };
  return h("dl.bars", {}, months.map(row));
}

function notObserved(period) {
  const lost = Object.entries(period.not_observed);
  if (!lost.length) return empty("Every minute was observed.");
  return facts(lost.map(([reason, minutes]) => [capital(words(reason)), `${hours(minutes)} h`]));
}
