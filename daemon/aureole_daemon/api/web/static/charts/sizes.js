// The size distribution as dτ / d ln D, with its 1σ band.

import { fixed } from "../format.js";
import { axis, chart, colour, line, logAxis, shade } from "./chart.js";

const SUMMARY_RANGE_UM = [50, 400];

export function sizesChart(signal, height) {
  let data = [[]];
  let absolute = true;
  const steps = { paths: uPlot.paths.stepped({ align: 1 }) };
  const edge = line("accent", { ...steps, width: 0 });
  const plot = chart(signal, {
    label: "Optical depth against crystal size",
    height,
    key: [
      ["retrieved", "accent"],
      ["±1σ", "accent", "area"],
      ["50–400 µm", "muted", "area"],
    ],
    scales: {
      x: { time: false, distr: 3, range: (_, min, max) => [min ?? 10, max ?? 1000] },
      y: { range: (_, min, max) => [Math.min(0, min ?? 0), 1.08 * Math.max(max ?? 1, 1e-3)] },
    },
    axes: [
      logAxis("area diameter D (µm)", [1, 2, 5], String, { size: 22 }),
      axis(() => (absolute ? "dτ / d ln D" : "dτ / d ln D, relative"), { size: 38 }),
    ],
    series: [{}, edge, { ...edge }, line("accent", { ...steps, width: 2 })],
    bands: [{ series: [1, 2], fill: () => colour("accent", 0.25) }],
    behind: (canvas) => shade(canvas, ...SUMMARY_RANGE_UM, colour("muted", 0.09)),
    read(_, diameterUm) {
      const bin = data[0].findIndex((edgeUm) => edgeUm > diameterUm) - 1;
      if (bin < 0) return {};
      const edges = `${fixed(data[0][bin], 0)}–${fixed(data[0][bin + 1], 0, " µm")}`;
      return { text: `${edges} · ${fixed(data[3][bin], 3) ?? "—"}` };
    },
  });
  const show = (psd, whenEmpty) => {
    if (!psd?.shape.some((value) => value != null)) return plot.say(whenEmpty);
    absolute = Boolean(psd.tau?.length);
    const name = absolute ? "tau" : "shape";
    const density = (values) => perLogDiameter(psd.edges_um, values);
    data = [psd.edges_um, ...[`${name}_high`, `${name}_low`, name].map((key) => density(psd[key]))];
    plot.show(data);
  };
  return { elements: plot.elements, show };
}

/** One value for each edge: the last bin's is repeated, to close its step. */
function perLogDiameter(edgesUm, values) {
  return edgesUm.map((_, index) => {
    const bin = Math.min(index, edgesUm.length - 2);
    return values?.[bin] == null ? null : values[bin] / Math.log(edgesUm[bin + 1] / edgesUm[bin]);
  });
}
