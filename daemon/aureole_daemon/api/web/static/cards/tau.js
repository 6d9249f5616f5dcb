// Live τ, over a span that the viewer chooses.

import { getFirst } from "../api.js";
import { asPoint, loadNight, loadSpan, tauChart } from "../charts/tau.js";
import { card, h } from "../dom.js";
import { seconds } from "../format.js";
import { live } from "../live.js";

const SPANS_S = new Map([
  ["15 min", 900],
  ["2 h", 7200],
  ["Night", Infinity],
]);
const SHORTEST_S = 120;

export function liveTauCard(signal) {
  const plot = tauChart(signal, 220);
  let chosen = live.status.daemon && live.status.state !== "day" ? "15 min" : "Night";
  let span = null;
  let recent = []; // The database is a few seconds behind the stream.

  const draw = () => {
    const limitS = SPANS_S.get(chosen);
    if (span && live.status.daemon) slide(span, recent, limitS, seconds(live.status.time));
    const period = limitS === Infinity ? "yet" : `in the last ${chosen}`;
    plot.show(span, `No τ samples ${period}.`);
  };
  const load = async () => {
    const asked = chosen;
    const loaded = await loadLatest(SPANS_S.get(asked));
    if (asked !== chosen || signal.aborted) return;
    span = loaded;
    draw();
  };
  const buttons = [...SPANS_S.keys()].map((name) => {
    const choose = () => {
      chosen = name;
      for (const button of buttons) button.ariaPressed = button.textContent === name;
      load().catch(() => plot.show(null, "Cannot load τ."));
    };
    return h("button", { onclick: choose, "aria-pressed": String(name === chosen) }, name);
  });

  live.on("tau", (sample) => (recent = [...recent.slice(-60), asPoint(sample)]), signal);
  live.on("frame", (frame) => frame.kind === "aureole" && span && addFrame(span, frame), signal);
  live.on("status", (status) => status.daemon && draw(), signal);
  return { element: card("Optical depth", h("div.choices", {}, buttons), plot.elements), load };
}

async function loadLatest(limitS) {
  const nowS = seconds(live.status.time);
  if (live.status.daemon && limitS < Infinity) return loadSpan(nowS - limitS, nowS);
  const last = await getFirst("tau");
  if (!last) return { startS: nowS, endS: nowS, stepS: 1, points: [], frames: [] };
  const endS = seconds(last.time);
  return limitS < Infinity ? loadSpan(endS - limitS, endS) : loadNight(last.night);
}

function addFrame(span, frame) {
  if (!span.frames.some(({ id }) => id === frame.id)) span.frames.push(frame);
}

/** Takes in the newest samples, and lets go of what has left the chart. */
function slide(span, recent, limitS, nowS) {
  for (const point of recent) {
    const lastS = span.points.at(-1)?.timeS ?? -Infinity;
    if (point.timeS > lastS + span.stepS - 0.9) span.points.push(point);
  }
  const oldestS = nowS - Math.min(limitS, 86400);
  if (limitS < Infinity || span.points.at(-1)?.timeS > oldestS) {
    span.points = span.points.filter((point) => point.timeS >= oldestS);
    span.frames = span.frames.filter((frame) => seconds(frame.time) + frame.exposure_s >= oldestS);
  }
  if (!span.points.length) return;
  span.endS = limitS < Infinity ? nowS : span.points.at(-1).timeS;
  span.startS = Math.min(span.points[0].timeS, span.endS - SHORTEST_S);
}
