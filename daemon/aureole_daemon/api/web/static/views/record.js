// One frame, or one retrieval, by its own link.

import { get } from "../api.js";
import { saveButton } from "../cards/download.js";
import { picture } from "../cards/picture.js";
import { retrievalCards } from "../cards/retrieval.js";
import { loadSpan, tauChart } from "../charts/tau.js";
import { card, facts, h, heading, link } from "../dom.js";
import { capital, diameter, fixed, outcome, plusMinus, seconds, stamp, words } from "../format.js";

const AROUND_S = 90;

export async function frameView(signal, id) {
  const frame = await get(`frames/${id}`);
  const startS = seconds(frame.time);
  const [span, retrieval] = await Promise.all([
    loadSpan(startS - AROUND_S, startS + frame.exposure_s + AROUND_S),
    frame.retrieval_id && get(`retrievals/${frame.retrieval_id}`),
  ]);
  const image = picture(signal, "large");
  image.show(frame, frame.sha256 ? "Retention has removed the image." : "No image was read out.");
  const tau = tauChart(signal, 180);
  tau.show({ ...span, frames: frame.kind === "aureole" ? [frame] : [] }, "No τ samples near it.");
  const name = `aureole-${frame.time.slice(0, 19).replace(/[-:]/g, "")}-${id}.fits`;
  return [
    title(`Frame ${frame.id}`, frame),
    h(
      "div.columns",
      {},
      card(
        "Image",
        frame.has_pixels && saveButton("FITS", `frames/${id}/fits`, name),
        image.element,
      ),
      card("Exposure", null, facts(frameFacts(frame))),
    ),
    retrieval &&
      charts(signal, retrieval, link("retrieval", retrieval.id, `retrieval ${retrieval.id}`)),
    card("Optical depth around it", null, tau.elements),
  ];
}

export async function retrievalView(signal, id) {
  const retrieval = await get(`retrievals/${id}`);
  const save = saveButton("JSON", `retrievals/${id}`, `aureole-retrieval-${id}.json`);
  return [
    title(`Retrieval ${retrieval.id}`, retrieval),
    charts(signal, retrieval),
    h(
      "div.columns",
      {},
      card("Result", null, facts(resultFacts(retrieval))),
      card("Where it came from", save, facts(originFacts(retrieval))),
    ),
  ];
}

function title(text, { time, night }) {
  const when = h(
    "span.note",
    {},
    `${stamp(seconds(time))} · `,
    link("night", night, `night of ${night}`),
  );
  return heading(text, when);
}

function charts(signal, retrieval, aside) {
  const cards = retrievalCards(signal, aside && h("span.note", {}, aside));
  cards.show(retrieval);
  return h("div.columns", {}, cards.elements);
}

function frameFacts(frame) {
  const tone = frame.accepted ? "good" : "warn";
  return [
    ["Kind", capital(frame.kind)],
    ["Gate", frame.kind === "aureole" && h(`span.toned.${tone}`, {}, capital(outcome(frame)))],
    ["Retrieval", frame.pending && "Still to be made"],
    ["Target", frame.target],
    ["Length", `${Number(frame.exposure_s.toPrecision(3))} s`],
    ["τ", plusMinus(frame.tau, frame.tau_sigma, 3, frame.provisional ? " (provisional)" : "")],
    ["Variation of τ", fixed(frame.tau_variation, 3)],
    ["Airmass", fixed(frame.airmass, 2)],
    ["Altitude", fixed(frame.altitude_deg, 1, "°")],
    ["Azimuth", fixed(frame.azimuth_deg, 1, "°")],
    ["Wavelength", fixed(frame.wavelength_nm, 0, " nm")],
    ["Pixel scale", fixed(frame.pixel_scale_arcsec, 1, "″")],
    ["Sensor", fixed(frame.temperature_c, 1, " °C")],
  ];
}

function resultFacts(retrieval) {
  return [
    ["Verdict", capital(words(retrieval.verdict))],
    ["Area-weighted diameter", diameter(retrieval)],
    ["τ of 50–400 µm", plusMinus(retrieval.tau_50_400, retrieval.tau_50_400_sigma, 3)],
    ["τ", fixed(retrieval.tau, 3, retrieval.provisional ? " (provisional)" : "")],
    ["Target", retrieval.target],
    ["Airmass", fixed(retrieval.airmass, 2)],
    ["Cloud base", fixed(retrieval.cloud_base_m, 0, " m")],
    ["Flags", retrieval.flags.map(words).join(", ")],
  ];
}

function originFacts(retrieval) {
  return [
    [
      "Version",
      retrieval.current ? "Current" : h("span.toned.warn", {}, "It has been redone since"),
    ],
    ["Made of", retrieval.kind === "stack" ? "A stack of frames" : "One frame"],
    ["Method", capital(retrieval.method)],
    [
      "Frames used",
      retrieval.frame_ids.map((id, index) => [index ? ", " : "", link("frame", id, id)]),
    ],
    ["Calibrations", retrieval.calibration_ids.join(", ")],
    ["Software", retrieval.software_version],
  ];
}
