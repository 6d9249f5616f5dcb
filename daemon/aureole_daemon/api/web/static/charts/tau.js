// τ against time, over the exposures that the gate accepted and rejected.

import { get, getAll, getFirst } from "../api.js";
import { clock, fixed, iso, outcome, seconds } from "../format.js";
import { axis, chart, colour, line, shade, timeAxis } from "./chart.js";

const POINTS = 900;

export const asPoint = (sample) => ({
  timeS: seconds(sample.time),
  tau: sample.tau,
  flag: sample.flag,
});

/** What the chart shows of a span, decimated to about a point a pixel. */
export async function loadSpan(startS, endS) {
  const stepS = Math.ceil((endS - startS) / POINTS) || 1;
  const until = iso(endS + 1);
  const [samples, frames] = await Promise.all([
    get("tau", { since: iso(startS), until, limit: 1000, ...(stepS > 1 && { step_s: stepS }) }),
    getAll("frames", { since: iso(startS - 60), until }),
  ]);
  return { startS, endS, stepS, points: samples.items.map(asPoint).reverse(), frames };
}

export async function loadNight(night) {
  const ends = await Promise.all(["asc", "desc"].map((order) => getFirst("tau", { night, order })));
  return ends[0] ? loadSpan(seconds(ends[0].time), seconds(ends[1].time)) : null;
}

export function tauChart(signal, height) {
  let span = { startS: 0, endS: 1, frames: [] };
  let drawn = [];
  const plot = chart(signal, {
    label: "Optical depth against time",
    height,
    key: [
      ["τ along the line of sight", "accent"],
      ["accepted exposure", "good", "below"],
      ["rejected", "warn", "above"],
    ],
    scales: {
      x: { range: () => [span.startS, Math.max(span.endS, span.startS + 1)] },
      y: { range: (_, min, max) => [Math.min(0, min ?? 0), Math.max(0.5, 1.2 * (max ?? 1))] },
    },
    axes: [timeAxis(), axis(null, { size: 34 })],
    series: [{}, line("accent")],
    behind: (canvas) => markExposures(canvas, span.frames),
    read: (index, timeS) =>
      readout(
        drawn[index],
        span.frames.find((frame) => spans(frame, timeS)),
      ),
  });
  const show = (next, whenEmpty) => {
    if (!next?.points.length) return plot.say(whenEmpty);
    span = next;
    drawn = withGaps(span.points, Math.max(10, 3 * span.stepS));
    plot.show([drawn.map((point) => point.timeS), drawn.map((point) => point.tau)]);
  };
  return { elements: plot.elements, show };
}

const spans = (frame, timeS) =>
  seconds(frame.time) <= timeS && timeS <= seconds(frame.time) + frame.exposure_s;

/** A line across a gap would pass for measurements. */
function withGaps(points, longestS) {
  return points.flatMap((point, index) => {
    const before = points[index - 1];
    const broken = before && point.timeS - before.timeS > longestS;
    return broken ? [{ timeS: before.timeS + 1, tau: null }, point] : [point];
  });
}

function markExposures(canvas, frames) {
  const accepted = [colour("good", 0.11), colour("good"), 4];
  const rejected = [colour("warn", 0.13), colour("warn"), -4];
  for (const frame of frames) {
    const [wash, solid, edge] = frame.accepted ? accepted : rejected;
    const startS = seconds(frame.time);
    shade(canvas, startS, startS + frame.exposure_s, wash);
    shade(canvas, startS, startS + frame.exposure_s, solid, edge);
  }
}

function readout(point, frame) {
  const value = point?.tau == null ? (point?.flag ?? "no sample") : `τ ${fixed(point.tau, 2)}`;
  const parts = [point && clock(point.timeS), value, frame && outcome(frame)];
  return { text: parts.filter(Boolean).join(" · "), href: frame && `#/frame/${frame.id}` };
}
