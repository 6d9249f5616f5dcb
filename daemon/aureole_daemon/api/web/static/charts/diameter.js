// Crystal size against time.

import { card, h } from "../dom.js";
import { diameter, DIAMETER_NOTE, seconds, stamp } from "../format.js";
import { axis, chart, colour, dots, timeAxis } from "./chart.js";

export function retrievalPoints(retrievals) {
  const sized = retrievals.filter(
    (r) => r.verdict === "ice" && r.area_weighted_diameter_um != null,
  );
  return sized.map((retrieval) => ({
    timeS: seconds(retrieval.time),
    diameterUm: retrieval.area_weighted_diameter_um,
    sigmaUm: retrieval.area_weighted_diameter_sigma_um,
    text: `${stamp(seconds(retrieval.time))} · ${diameter(retrieval)}`,
    href: `#/retrieval/${retrieval.id}`,
  }));
}

/** Points are {timeS, diameterUm, sigmaUm, text, href} in order of time. */
export function diameterCard(signal, points, meaning, span) {
  const [firstS, lastS] = [points[0]?.timeS ?? 0, points.at(-1)?.timeS ?? 0];
  const marginS = Math.max(60, 0.02 * (lastS - firstS));
  const { startS, endS } = span ?? { startS: firstS - marginS, endS: lastS + marginS };
  const tops = points.map((point) => point.diameterUm + (point.sigmaUm ?? 0));
  const plot = chart(signal, {
    label: "Area-weighted diameter against time",
    height: 220,
    key: [[meaning, "accent", "dot"]],
    scales: {
      x: { range: () => [startS, Math.max(endS, startS + 1)] },
      y: { range: () => [0, 1.1 * Math.min(450, Math.max(100, ...tops))] },
    },
    axes: [timeAxis(), axis(null, { size: 34 })],
    series: [{}, dots("accent", points.length > 100 ? 4 : 7)],
    behind: (canvas) => drawErrorBars(canvas, points),
    read: (index) => points[index],
  });
  if (points.length) plot.show(["timeS", "diameterUm"].map((key) => points.map((p) => p[key])));
  else plot.say("No sizes have been retrieved.");
  return card("Crystal size (µm)", null, plot.elements, h("p.note", {}, DIAMETER_NOTE));
}

function drawErrorBars(canvas, points) {
  const { ctx, bbox } = canvas;
  const y = (valueUm) => canvas.valToPos(Math.max(0, valueUm), "y", true);
  ctx.save();
  ctx.fillStyle = colour("accent", 0.3);
  for (const { timeS, diameterUm, sigmaUm } of points.filter((point) => point.sigmaUm)) {
    const top = Math.max(bbox.top, y(diameterUm + sigmaUm));
    const left = canvas.valToPos(timeS, "x", true) - devicePixelRatio / 2;
    ctx.fillRect(left, top, devicePixelRatio, y(diameterUm - sigmaUm) - top);
  }
  ctx.restore();
}
