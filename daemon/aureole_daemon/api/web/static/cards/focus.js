// The focus aid: a figure that can be read at arm's length, and how it has gone.

import { axis, chart, line } from "../charts/chart.js";
import { fill, h } from "../dom.js";
import { fixed, seconds } from "../format.js";

const KEPT = 120;
// A star this narrow is as sharp as the measurement needs, in arcseconds or else in pixels.
const SHARP_ARCSEC = 45;
const SHARP_PX = 2.2;
// Twinkling and noise move the figure by about this much.
const CHANGE = 0.04;

export function focusAid(signal) {
  const figure = h("p.large-figure", { role: "status", "aria-label": "Focus figure" });
  const [best, advice] = [h("p.note"), h("p.advice")];
  let points = [];
  let subject;
  const plot = chart(signal, {
    label: "The focus figure against time",
    height: 120,
    key: [],
    scales: { x: { time: false }, y: { range: (_, _least, most) => [0, 1.1 * most] } },
    axes: [
      axis(null, { size: 24, values: (_, ticks) => ticks.map((s) => `${fixed(s, 0)} s`) }),
      axis(null, { size: 40 }),
    ],
    series: [{}, line("accent")],
    read: (index) => ({ text: fixed(points[index]?.value, 1) }),
  });

  const show = (role, picture) => {
    const { star } = picture ?? {};
    const value = star ? star.width_arcsec : picture?.contrast_percent;
    if (value == null) return;
    // Figures compare only at one binning, and a width not with a contrast.
    const now = [role, picture.binning, Boolean(star)].join();
    if (now !== subject) [subject, points] = [now, []];
    const timeS = seconds(picture.time);
    if (points.at(-1)?.timeS === timeS) return;
    if (picture.saturated) {
      fill(figure, "—");
      return say("warn", "The picture is burnt out. Shorten the exposure.");
    }
    points = [...points.slice(1 - KEPT), { timeS, value }];
    const values = points.map((point) => point.value);
    const text = (one) => (star ? fixed(one, 0, "″") : fixed(one, 1, " %"));
    fill(figure, text(value));
    fill(
      best,
      star
        ? `The star's width. The best so far is ${text(Math.min(...values))}.`
        : `No star, so this is the contrast. The best so far is ${text(Math.max(...values))}.`,
    );
    say(
      ...(star ? judge(star, values) : ["quiet", "On a landscape, make it as large as it gets."]),
    );
    plot.show([points.map((point) => point.timeS - timeS), values]);
  };
  const say = (tone, text) =>
    Object.assign(advice, { textContent: text, className: `advice toned ${tone}` });
  plot.say("No picture yet.");
  return { elements: [figure, advice, best, ...plot.elements], show };
}

/** The verdict stands until the width has clearly changed again. */
function judge(star, widths) {
  const now = star.width_arcsec;
  const passed = now > (1 + 3 * CHANGE) * Math.min(...widths);
  if (!passed && (now <= SHARP_ARCSEC || star.width_px <= SHARP_PX)) {
    return ["good", "That is sharp."];
  }
  const before = widths.findLast((width) => Math.abs(width / now - 1) > CHANGE);
  if (before === undefined) return ["warn", "Turn the focus ring a little, either way."];
  return now < before
    ? ["busy", "Sharper. Go on the same way."]
    : ["warn", "Wider. Turn it the other way."];
}
