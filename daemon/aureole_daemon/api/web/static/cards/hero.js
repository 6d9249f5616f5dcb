// The five-second answer: is the night going well, and if nothing is being taken, why?

import { figure, fill, h, link } from "../dom.js";
import {
  age,
  capital,
  clock,
  date,
  duration,
  fixed,
  rejection,
  seconds,
  words,
} from "../format.js";

const TAU_IS_OLD_AFTER_S = 15;
const RECENT_S = 1800;
const REJECTIONS_WORTH_SAYING = 3;
const STATES = new Map([
  ["observing", ["Observing", "good"]],
  ["waiting", ["Waiting", "warn"]],
  ["paused", ["Paused", "warn"]],
  ["setting_up", ["Being set up", "warn"]],
  ["hands_off", ["Hands off", "warn"]],
  ["fault", ["Fault", "bad"]],
  ["closing", ["Closing", "warn"]],
  ["closed", ["Closed", "warn"]],
  ["cooling", ["Cooling the camera", "busy"]],
  ["darks", ["Taking darks", "busy"]],
  ["flats", ["Taking flats", "busy"]],
  ["acquiring", ["Finding the star", "busy"]],
  ["warming", ["Warming the camera", "quiet"]],
  ["day", ["Daytime", "quiet"]],
  ["stopped", ["Stopped", "bad"]],
  ["no_daemon", ["Stored data", "quiet"]],
]);

export function hero(shortcut) {
  const title = h("h1.light", { "aria-live": "polite" });
  const story = h("div");
  const numbers = h("dl.figures");
  const head = h("div.card-head", {}, title, shortcut);
  const element = h("section", { "aria-label": "State" }, h("div", {}, head, story), numbers);
  /** `frames` are the latest exposures, newest first. */
  const show = (status, latestIce, frames) => {
    const [state, tone] = STATES.get(status.state) ?? [capital(words(status.state)), "busy"];
    const troubles = [
      ...Object.values(status.alarms),
      ...status.stalled.map((task) => `The task “${words(task)}” has stopped making progress.`),
    ];
    const doubts = [...brokenDevices(status), ...rejections(status, frames)];
    element.className = `card hero ${troubles.length ? "bad" : doubts.length ? "warn" : tone}`;
    fill(title, troubles.length ? "Needs a person" : state);
    fill(
      story,
      h(
        "ul.alarms",
        {},
        troubles.map((text) => h("li", {}, text)),
      ),
      // A fault's alarm already begins with the reason.
      !troubles.some((text) => text.startsWith(status.reason)) && h("p.reason", {}, status.reason),
      status.diagnosis && h("p.toned.warn", {}, `The last search failed. ${status.diagnosis}`),
      doubts.map((text) => h("p.toned.warn", {}, text)),
      status.waiting_for && h("p.next", {}, `Waiting for ${status.waiting_for}.`),
      status.since && h("p.note", {}, lasting(status)),
    );
    fill(numbers, status.daemon ? liveFigures(status, latestIce) : storedFigures(status.tonight));
  };
  return { element, show };
}

const ageS = (time, status) => seconds(status.time) - seconds(time);

function lasting(status) {
  const since = clock(seconds(status.since)).slice(0, 5);
  return `For ${duration(ageS(status.since, status))}, since ${since} UTC`;
}

function brokenDevices(status) {
  const names = Object.keys(status.devices).filter((role) => !status.devices[role].ok);
  return names.length ? [`Not working: ${names.map(words).join(", ")}.`] : [];
}

/** The daemon may be observing, and the gate yet keep nothing. */
function rejections(status, frames) {
  const recent = frames.filter((frame) => ageS(frame.time, status) < RECENT_S);
  const accepted = recent.findIndex((frame) => frame.accepted);
  const count = accepted < 0 ? recent.length : accepted;
  if (status.state !== "observing" || count < REJECTIONS_WORTH_SAYING) return [];
  return [`The last ${count} exposures were rejected: ${rejection(recent[0].reason)}.`];
}

function acceptedFigure(label, night) {
  const withIce = night && `${night.ice_retrievals} with ice`;
  const note = night?.frames_taken ? link("night", night.night, withIce) : withIce;
  return figure(label, night?.frames_accepted, `of ${night?.frames_taken}`, note);
}

function liveFigures(status, ice) {
  const airmass = fixed(status.airmass, 2);
  const sigma = fixed(ice?.area_weighted_diameter_sigma_um, 0);
  return [
    figure("Target", status.target, null, status.target && airmass && `airmass ${airmass}`),
    tauFigure(status),
    acceptedFigure("Accepted tonight", status.tonight),
    figure(
      "Area-weighted size",
      fixed(ice?.area_weighted_diameter_um, 0),
      sigma ? `± ${sigma} µm` : "µm",
      ice && age(seconds(ice.end_time), status),
    ),
  ];
}

function storedFigures(night) {
  if (!night) return [];
  const day = date(seconds(night.night), { day: "numeric", month: "short" });
  return [
    figure("Latest night", link("night", night.night, day), null, night.night.slice(0, 4)),
    figure("τ samples", night.tau_samples.toLocaleString("en-GB")),
    acceptedFigure("Accepted frames", night),
    figure("Mean crystal size", fixed(night.mean_diameter_um, 0), "µm", "area-weighted"),
  ];
}

/** An old τ never passes for the present one. */
function tauFigure(status) {
  if (!status.tau_time) return figure("Optical depth τ", null);
  if (ageS(status.tau_time, status) > TAU_IS_OLD_AFTER_S) {
    return figure(
      "Optical depth τ",
      null,
      null,
      `last read ${age(seconds(status.tau_time), status)}`,
    );
  }
  const notes = [status.exposing && "exposing", status.provisional && "provisional"];
  return figure("Optical depth τ", fixed(status.tau, 2), null, notes.filter(Boolean).join(" · "));
}
