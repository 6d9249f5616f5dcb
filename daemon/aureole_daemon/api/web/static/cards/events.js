// The log, newest first.

import { empty, h } from "../dom.js";
import { clock, date, seconds, stamp } from "../format.js";

const TONES = { info: "span", warning: "span.toned.warn", alarm: "span.toned.bad" };
const DAY_S = 86400;

/** A day or more before `now`, the date says more than the time. */
export function time(iso, now) {
  const timeS = seconds(iso);
  const old = now && seconds(now) - timeS >= DAY_S;
  const text = old ? date(timeS, { day: "numeric", month: "short" }) : clock(timeS);
  return h("time", { datetime: iso, title: stamp(timeS) }, text);
}

function pictureLink({ details }) {
  const name = details?.picture?.match(/\d{8}T\d{6}Z/)?.[0];
  return name && [" ", h("a.inline", { href: `#/search/${name}` }, "See the picture")];
}

export function eventList(events, now) {
  const entry = (event) =>
    h(
      "li",
      {},
      time(event.time, now),
      h(TONES[event.level], {}, event.message, pictureLink(event)),
    );
  return events.length ? h("ul.log", {}, events.map(entry)) : empty("Nothing has happened yet.");
}
