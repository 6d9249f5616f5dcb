// The star's radial profile and the parts of its fit, with the background taken away.

import { fixed } from "../format.js";
import { chart, dots, line, logAxis } from "./chart.js";

const power = (value) => {
  const exponent = Math.round(Math.log10(value));
  if (Math.abs(exponent) <= 3) return String(value);
  return `10${String(exponent).replace(/./g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻")}`;
};

export function profileChart(signal, height) {
  let data = [[]];
  let range = [1, 10];
  const plot = chart(signal, {
    label: "Brightness against angle from the star",
    height,
    key: [
      ["measured", "text", "dot"],
      ["fit", "good"],
      ["aureole", "accent", "dashed"],
      ["lens", "violet", "dotted"],
    ],
    scales: {
      x: { time: false, distr: 3, range: (_, min, max) => [0.9 * (min ?? 1), 1.1 * (max ?? 1)] },
      y: { distr: 3, range: () => range },
    },
    axes: [
      logAxis("angle from the star (°)", [1, 3], String, { size: 22 }),
      logAxis("ADU above the sky", [1], power, { size: 40 }),
    ],
    series: [
      {},
      line("violet", { dash: [2, 4] }),
      line("accent", { dash: [6, 4] }),
      line("good"),
      dots("text", 4),
    ],
    read: (index) => ({
      text: `${fixed(data[0][index], 3, "°")} · ${fixed(data[4][index], 1, " ADU") ?? "sky"}`,
    }),
  });
  const show = (profile, whenEmpty) => {
    const kept = profile?.angle_deg.flatMap((angle, index) => (angle > 0 ? [index] : [])) ?? [];
    const column = (value) => kept.map((index) => (value(index) > 0 ? value(index) : null));
    const own = (name) => column((index) => profile[name][index]);
    const net = (name) => column((index) => profile[name][index] - profile.background[index]);
    const measured = net("measured").filter(Boolean);
    if (!measured.length) return plot.say(whenEmpty);
    const top = 2 * Math.max(...measured);
    range = [Math.max(top / 1e7, Math.min(top / 100, ...own("sigma").filter(Boolean))), top];
    data = [own("angle_deg"), own("psf"), own("aureole"), net("model"), net("measured")];
    plot.show(data);
  };
  return { elements: plot.elements, show };
}
