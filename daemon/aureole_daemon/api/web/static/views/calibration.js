// The calibration history, and each camera's S0 against time.

import { get } from "../api.js";
import { axis, chart, dots, line, timeAxis } from "../charts/chart.js";
import { card, empty, h, heading } from "../dom.js";
import { capital, seconds, stamp } from "../format.js";

const CAMERAS = { tau_camera: "τ camera", aureole_camera: "aureole camera" };
const KINDS = { photometric: "S0", psf: "PSF" };
const TONES = { adopted: "good", held: "warn", replaced: "quiet", withdrawn: "bad" };
const COLOURS = { adopted: "accent", held: "warn", replaced: "muted", withdrawn: "bad" };
const AT_A_TIME = 25;

export async function calibrationView(signal) {
  const { items } = await get("calibration-history");
  const s0 = items.filter((entry) => entry.values.s0);
  const charts = [...new Set(s0.map(subject))].map((name) =>
    s0Card(
      signal,
      name,
      s0.filter((entry) => subject(entry) === name),
    ),
  );
  return [heading("Calibration"), ...charts, entriesCard(items.toReversed())];
}

function subject({ kind, camera, filter_nm }) {
  const whose = camera ? `, ${CAMERAS[camera]}` : "";
  return `${KINDS[kind] ?? capital(kind)}${whose}${filter_nm ? ` at ${filter_nm} nm` : ""}`;
}

function s0Card(signal, name, entries) {
  const points = entries.toSorted((a, b) => seconds(a.time) - seconds(b.time));
  const timesS = points.map((entry) => seconds(entry.time));
  const power = Math.floor(Math.log10(Math.max(...points.map((entry) => entry.values.s0))));
  const scaled = (entry) => entry.values.s0 / 10 ** power;
  const marginS = Math.max(3600, 0.03 * (timesS.at(-1) - timesS[0]));
  const statuses = Object.keys(COLOURS).filter((one) => points.some((p) => p.status === one));
  // One line for each setup, since S0 does not drift from one to the next.
  const setupOf = (entry) => JSON.stringify(entry.holds_for);
  const setups = [...new Set(points.map(setupOf))];
  const only = (wanted) => points.map((entry) => (wanted(entry) ? scaled(entry) : null));
  const plot = chart(signal, {
    label: `${name} against time`,
    height: 200,
    key: statuses.map((status) => [status, COLOURS[status], "dot"]),
    scales: {
      x: { range: () => [timesS[0] - marginS, timesS.at(-1) + marginS] },
      y: { range: (_, least, most) => [0.95 * least, 1.05 * most] },
    },
    axes: [timeAxis(), axis(null, { size: 40 })],
    series: [
      {},
      ...setups.map(() => line("accent", { spanGaps: true, width: 1 })),
      ...statuses.map((status) => dots(COLOURS[status], 7)),
    ],
    read(index) {
      const { id, values, status } = points[index];
      return { text: `Entry ${id} · ${values.s0.toExponential(3)} · ${status}` };
    },
  });
  plot.show([
    timesS,
    ...setups.map((setup) => only((p) => p.status === "adopted" && setupOf(p) === setup)),
    ...statuses.map((status) => only((p) => p.status === status)),
  ]);
  const unit = ["Capella at the zenith, in 10", h("sup", {}, power), " counts m⁻² s⁻¹"];
  return card(name, null, plot.elements, h("p.note", {}, unit));
}

function entriesCard(entries) {
  if (!entries.length) return card("Entries", null, empty("Nothing has been calibrated yet."));
  const list = h("ul.entries");
  const showOlder = () => {
    list.append(...entries.slice(list.children.length).slice(0, AT_A_TIME).map(entryItem));
    older.hidden = list.children.length === entries.length;
  };
  const older = h("button", { onclick: showOlder }, "Older entries");
  showOlder();
  const advice =
    "To undo one, run aureole calibrate --withdraw with its number. " +
    "Add --camera for the S0 of one camera alone.";
  return card("Entries", null, h("p.note", {}, advice), list, h("div.row", {}, older));
}

function entryItem(entry) {
  const when = stamp(seconds(entry.time)).slice(0, 16);
  return h(
    "li",
    {},
    h(
      "div.row",
      {},
      h("strong", {}, entry.id && `${entry.id} · `, subject(entry)),
      h(`span.light.${TONES[entry.status]}`, {}, entry.status),
    ),
    h("p", {}, [when, entry.origin, entry.summary].filter(Boolean).join(" · ")),
    entry.reason && h(`p.toned.${TONES[entry.status]}`, {}, `${capital(entry.reason)}.`),
    entry.holds_for && h("p.note", {}, describeSetup(entry.holds_for)),
  );
}

function describeSetup(setup) {
  const settings = ["gain", "offset", "readout", "binning"].filter((key) => setup[key] != null);
  const lens = `lens ${setup.focal_length_mm}/${setup.aperture_mm} mm`;
  return [setup.camera, ...settings.map((key) => `${key} ${setup[key]}`), lens].join(", ");
}
