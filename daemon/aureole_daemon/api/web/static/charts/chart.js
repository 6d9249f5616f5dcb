// uPlot as this page uses it: themed, as wide as its card, with a readout and a key.

import { h } from "../dom.js";
import { clock, date } from "../format.js";

const FONT = "12px Inter, system-ui, sans-serif";
const TIME_STEPS_S = [
  ...[10, 30],
  ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360].map((minutes) => 60 * minutes),
  ...[1, 2, 7, 14, 28, 91, 182, 365, 1826, 18262].map((days) => 86400 * days),
];

/** A theme colour, with its opacity from 0 to 1. */
export function colour(name, opacity = 1) {
  const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  return (
    hex +
    Math.round(255 * opacity)
      .toString(16)
      .padStart(2, "0")
  );
}

export const line = (name, more) => ({
  stroke: () => colour(name),
  width: 1.6,
  points: { show: false },
  ...more,
});

export function dots(name, size) {
  const paint = () => colour(name);
  return { stroke: paint, paths: () => null, points: { show: true, size, width: 0, fill: paint } };
}

export function axis(label, more) {
  return {
    label,
    font: FONT,
    labelFont: FONT,
    labelSize: 18,
    gap: 4,
    stroke: () => colour("muted"),
    grid: { stroke: () => colour("line", 0.7), width: 1 },
    ticks: { show: false },
    ...more,
  };
}

export function timeAxis() {
  const text = (timeS, stepS) =>
    stepS >= 86400
      ? date(timeS, { month: "short", [stepS > 60 * 86400 ? "year" : "day"]: "numeric" })
      : clock(timeS).slice(0, stepS < 60 ? 8 : 5);
  const values = (_, ticks, _axis, _space, stepS) => ticks.map((timeS) => text(timeS, stepS));
  const splits = (_, _axis, minS, maxS, stepS) => {
    const first = Math.ceil(minS / stepS);
    return Array.from(
      { length: Math.floor(maxS / stepS) - first + 1 },
      (_, n) => (first + n) * stepS,
    );
  };
  const space = (_, _axis, _minS, _maxS, width) => Math.max(64, width / 10);
  return axis(null, { values, splits, incrs: TIME_STEPS_S, size: 26, space });
}

/** Ticks at each multiple of a power of ten. */
export function logAxis(label, multiples, text, more) {
  const splits = (_, _axis, min, max) => {
    const ticks = [];
    for (let power = Math.floor(Math.log10(min)); power <= Math.log10(max); power++) {
      ticks.push(...multiples.map((multiple) => Number(`${multiple}e${power}`)));
    }
    return ticks.filter((tick) => tick >= min && tick <= max);
  };
  const values = (_, ticks) => ticks.map(text);
  return axis(label, { splits, values, filter: (_, ticks) => ticks, ...more });
}

/** Shades from one x to another, or only a strip `edge` pixels high: at the top if negative. */
export function shade(plot, from, to, paint, edge = 0) {
  const { left, top, width, height } = plot.bbox;
  const start = Math.max(left, plot.valToPos(from, "x", true));
  const end = Math.min(left + width, plot.valToPos(to, "x", true));
  if (end < start) return;
  const tall = edge ? Math.abs(edge) * devicePixelRatio : height;
  plot.ctx.save();
  plot.ctx.fillStyle = paint;
  plot.ctx.fillRect(start, edge > 0 ? top + height - tall : top, Math.max(1, end - start), tall);
  plot.ctx.restore();
}

/** `read(index, x)` gives the readout's `text`, and the `href` that a click opens. */
export function chart(signal, { label, height, key, read, behind, ...options }) {
  const tip = h("div.tip");
  const message = h("p.empty");
  const box = h("div.chart.blank", { role: "img", "aria-label": label }, tip, message);
  box.style.height = `${height}px`;
  let href;
  const point = ({ cursor, over }) => {
    const found = cursor.idx == null ? {} : read(cursor.idx, plot.posToVal(cursor.left, "x"));
    tip.textContent = found.text ?? "";
    href = found.href;
    over.style.cursor = href ? "pointer" : "";
  };
  const plot = new uPlot(
    {
      width: 300,
      height,
      padding: [8, 20, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      hooks: { setCursor: [point], drawClear: [() => box.matches(".blank") || behind?.(plot)] },
      ...options,
    },
    options.series.map(() => []),
    box,
  );
  plot.over.addEventListener("click", () => href && location.assign(href));
  follow(plot, box, signal);
  return {
    elements: [box, h("ul.key", {}, key.map(keyEntry))],
    show(data) {
      box.classList.remove("blank");
      message.hidden = true;
      plot.setData(data);
    },
    say(text) {
      box.classList.add("blank");
      Object.assign(message, { hidden: false, textContent: text });
    },
  };
}

function keyEntry([text, name, shape]) {
  return h("li", {}, h("i", { class: shape, style: `color: var(--${name})` }), text);
}

function follow(plot, box, signal) {
  const sizes = new ResizeObserver(() => {
    if (box.clientWidth) plot.setSize({ width: box.clientWidth, height: plot.height });
  });
  sizes.observe(box);
  addEventListener("themechange", () => plot.redraw(), { signal });
  const release = () => (sizes.disconnect(), plot.destroy());
  if (signal.aborted) release();
  else signal.addEventListener("abort", release);
}
