// Tonight, as it happens.

import { get, getFirst } from "../api.js";
import { controlsCard } from "../cards/controls.js";
import { eventList } from "../cards/events.js";
import { hero } from "../cards/hero.js";
import { housekeeping } from "../cards/housekeeping.js";
import { picture } from "../cards/picture.js";
import { retrievalCards } from "../cards/retrieval.js";
import { liveTauCard } from "../cards/tau.js";
import { viewfinderCard } from "../cards/viewfinder.js";
import { card, fill, h, link } from "../dom.js";
import { age, fixed, outcome, seconds } from "../format.js";
import { live } from "../live.js";

const EVENTS_SHOWN = 8;
const FRAMES_KEPT = 100;
const RELOAD_MS = 120_000;

export function nowView(signal) {
  const daemon = live.status.daemon;
  const [house, controls] = [housekeeping(), controlsCard()];
  const state = hero(daemon && controls.shortcut);
  const tau = liveTauCard(signal);
  const frame = latestFrame(signal, "aureole", "Latest frame");
  const allSky = latestFrame(signal, "allsky", "All-sky camera");
  const retrieval = latestRetrieval(signal);
  const events = latestEvents(signal);

  const showStatus = (status) => {
    if (status.daemon !== daemon) return dispatchEvent(new Event("hashchange"));
    state.show(status, retrieval.ice(), frame.frames());
    for (const part of [house, frame, allSky, retrieval]) part.show(status);
  };
  // What fails to load is tried again; meanwhile the status says what is wrong.
  const load = async () => {
    const parts = [tau, frame, allSky, retrieval, events, controls];
    await Promise.allSettled(parts.map((part) => part.load()));
    if (!signal.aborted) showStatus(live.status);
  };
  live.on("status", showStatus, signal);
  live.on("gap", load, signal);
  const timer = setInterval(() => document.hidden || load(), RELOAD_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
  showStatus(live.status);
  load();

  return [
    state.element,
    tau.element,
    "tau_camera" in live.status.devices && viewfinderCard(signal),
    h("div.columns", {}, frame.element, retrieval.elements),
    daemon && h("div.columns", {}, allSky.element, house.elements),
    h("div.columns", {}, events.element, daemon ? controls.element : allSky.element),
  ];
}

function latestFrame(signal, kind, title) {
  const [image, aside, caption] = [picture(signal, kind), h("span.note"), h("p.note")];
  const element = card(title, aside, image.element, caption);
  element.hidden = kind === "allsky";
  let frames = [];
  let frame;
  const take = (newestFirst) => {
    frames = newestFirst.slice(0, FRAMES_KEPT);
    frame = frames.find((item) => item.has_pixels) ?? frame;
    element.hidden = kind === "allsky" && !frame;
    image.show(frame, frames.length ? "The latest exposures were all cut short." : "No frame yet.");
  };
  const others = (next) => frames.filter(({ id }) => id !== next.id);
  live.on("frame", (next) => next.kind === kind && take([next, ...others(next)]), signal);
  image.element.addEventListener("click", () => frame && location.assign(`#/frame/${frame.id}`));
  return {
    element,
    frames: () => frames,
    load: async () => take((await get("frames", { kind, limit: FRAMES_KEPT })).items),
    show(status) {
      fill(
        aside,
        frame && link("frame", frame.id, age(seconds(frame.time) + frame.exposure_s, status)),
      );
      fill(caption, frame && kind === "aureole" && describe(frame));
    },
  };
}

function describe(frame) {
  const parts = [
    frame.target,
    fixed(frame.exposure_s, 0, " s"),
    frame.tau && `τ ${fixed(frame.tau, 2)}`,
  ];
  const verdict = h(`span.toned.${frame.accepted ? "good" : "warn"}`, {}, outcome(frame));
  return [`${parts.filter(Boolean).join(" · ")} · `, verdict];
}

function latestRetrieval(signal) {
  const aside = h("span.note");
  const cards = retrievalCards(signal, aside);
  let latest, ice;
  // Asked for afresh: the one just made may be of an old frame from the backlog.
  const load = async () => {
    const item = await getFirst("retrievals");
    ice = item?.verdict === "ice" ? item : await getFirst("retrievals", { verdict: "ice" });
    if (item && item.id === latest?.id) return;
    latest = item && (await get(`retrievals/${item.id}`));
    cards.show(latest, "No retrieval yet.");
  };
  live.on("retrieval", () => load().catch(() => {}), signal);
  const show = (status) =>
    fill(aside, latest && link("retrieval", latest.id, age(seconds(latest.end_time), status)));
  return { elements: cards.elements, load, show, ice: () => ice };
}

function latestEvents(signal) {
  const body = h("div");
  let events = [];
  // The newest may have come by the stream, and not be stored yet.
  const take = (more) => {
    const unique = new Map([...more, ...events].map((e) => [seconds(e.time) + e.message, e]));
    events = [...unique.values()].sort((a, b) => seconds(b.time) - seconds(a.time));
    events = events.slice(0, EVENTS_SHOWN);
    fill(body, eventList(events, live.status?.daemon && live.status.time));
  };
  live.on("event", (event) => take([event]), signal);
  const load = async () => take((await get("events", { limit: EVENTS_SHOWN })).items);
  return { element: card("Latest events", null, body), load };
}
