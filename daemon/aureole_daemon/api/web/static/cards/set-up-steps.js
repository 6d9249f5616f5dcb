// The set-up's steps. Each has its elements, and `show(state, seen)` for the two answers polled.

import { facts, fill, h } from "../dom.js";
import { fixed, plusMinus } from "../format.js";
import { targetMenu } from "./controls.js";
import { focusAid } from "./focus.js";
import { nameOf, ROLES } from "./viewfinder.js";

const EXPOSURES_S = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10];

const note = (text) => h("p.note", {}, text);
const verdict = ({ good, advice }) => h(`p.advice.toned.${good ? "good" : "warn"}`, {}, advice);
const large = (label, text) => h("p.large-figure", { "aria-label": label }, text);
/** A button that moves the mount, and is off while that cannot be. */
const mover = (text, onclick) => h("button.moves", { onclick }, text);

function menu(label, entries, chosen) {
  const option = ([value, text]) => h("option", { value, selected: value === chosen }, text);
  return h("select", { "aria-label": label }, entries.map(option));
}

export function starStep(ask) {
  const star = targetMenu("A well-placed star");
  const size = menu(
    "Nudge by",
    [1, 5, 15, 60].map((arcmin) => [arcmin, `${arcmin}′`]),
    15,
  );
  const nudge = (direction) =>
    mover(direction[0].toUpperCase() + direction.slice(1), () =>
      ask("nudge", { direction, arcmin: Number(size.value) }),
    );
  return {
    elements: [
      note("Stand clear: the roof opens, and the mount slews and centres the star."),
      h(
        "div.row",
        {},
        star,
        mover("Go to the star", () => ask("go-to", { name: star.value || null })),
      ),
      h("div.pad", {}, nudge("north"), nudge("east"), size, nudge("west"), nudge("south")),
    ],
  };
}

export function focusStep(ask, signal) {
  const camera = menu(
    "Camera to focus",
    ROLES.map((role) => [role, nameOf(role)]),
  );
  const aid = focusAid(signal);
  const step = (steps) =>
    h(
      "button.waits",
      { onclick: () => ask("focuser", { steps }) },
      fixed(steps, 0).replace(/^\d/, "+$&"),
    );
  const position = note("");
  const focuser = h("div", {}, position, h("div.steps", {}, [-100, -10, 10, 100].map(step)));
  return {
    elements: [
      h("div.row", {}, camera),
      ...aid.elements,
      focuser,
      note("Focus both cameras. Before you reach in, press Hands off: the mount then only tracks."),
    ],
    show(state, seen) {
      aid.show(camera.value, seen.cameras[camera.value].picture);
      focuser.hidden = !state.has_focuser || camera.value !== "aureole_camera";
      fill(
        position,
        `Focuser steps${state.focuser_position == null ? "" : `, now at ${state.focuser_position}`}`,
      );
    },
  };
}

export function scaleStep(ask) {
  const result = h("div.stack");
  const adopt = h(
    "button.waits",
    { onclick: () => ask("adopt-scale") },
    "Write it into the configuration",
  );
  const describe = (role, found) =>
    h(
      "div",
      { role: "group", "aria-label": `${nameOf(role)}'s scale` },
      facts([
        [nameOf(role), `${fixed(found.pixel_scale_arcsec, 2)}″ a pixel`],
        ["Focal length", plusMinus(found.focal_length_mm, found.sigma_mm, 1, " mm")],
      ]),
      verdict(found),
    );
  return {
    elements: [
      h(
        "div.row",
        {},
        mover("Measure the scale", () => ask("measure-scale")),
        adopt,
      ),
      result,
      note("Every size rests on it. Tape a zoom ring first, and have the star in both pictures."),
    ],
    show({ scales }) {
      const measured = ROLES.toReversed().filter((role) => scales[role]);
      fill(
        result,
        measured.map((role) => describe(role, scales[role])),
      );
      adopt.hidden = measured.every((role) => scales[role].good);
    },
  };
}

export function alignStep() {
  const result = h("div");
  let tapped;
  const way = (arcmin, more, less) => `${fixed(Math.abs(arcmin), 0)}′ ${arcmin >= 0 ? more : less}`;
  const byHand = () =>
    tapped
      ? `Turn the aureole camera ${way(tapped.up, "up", "down")} and ` +
        `${way(tapped.right, "right", "left")}, as its own picture lies. Then tap the object again.`
      : "Put one object on the τ camera's cross. A star or a lamp is found by itself; " +
        "tap anything else in the aureole camera's picture.";
  return {
    elements: [result, note("The cross is the middle of each sensor, and the ring is the star.")],
    tap: (right, up) => (tapped = { right, up }),
    show({ camera_turn: turn }) {
      if (!turn) return fill(result, h("p.advice", {}, byHand()));
      tapped = undefined;
      const apart = fixed(Math.hypot(turn.up_arcmin, turn.right_arcmin), 0, "′");
      const turnDeg = (Math.atan2(turn.right_arcmin, turn.up_arcmin) * 180) / Math.PI;
      const arrow =
        !turn.good &&
        h("span.arrow", { style: `rotate: ${Math.round(turnDeg)}deg`, "aria-hidden": true }, "↑");
      fill(result, large("Angle between the cameras", [arrow, apart]), verdict(turn));
    },
  };
}

export function poleStep(ask) {
  const result = h("div");
  const following = (turn) =>
    turn.live
      ? "The figure follows the bolts while the star stays in the τ camera. Then measure again."
      : "The figure does not follow the bolts now. Turn them, and measure again.";
  return {
    elements: [
      result,
      h(
        "div.row",
        {},
        mover("Measure the polar axis", () => ask("measure-polar-axis")),
      ),
      note("Stand clear: the mount goes to four stars. Clear any alignment model in it first."),
    ],
    show({ axis_turn: turn }) {
      fill(
        result,
        turn && [
          large("Error of the polar axis", [
            fixed(turn.error_arcmin, 0, "′"),
            h("small", {}, ` ± ${fixed(turn.sigma_arcmin, 1)}′`),
          ]),
          verdict(turn),
          !turn.good && note(following(turn)),
        ],
      );
    },
  };
}

export function finishStep(finish) {
  return {
    elements: [
      note("Take your tools away and stand clear. The daemon then goes on with the night."),
      h("div.row", {}, h("button", { onclick: finish }, "Finish and observe")),
    ],
  };
}

/** One camera's exposure and zoom. */
export function framing(ask, role, { exposure_s, zoom }) {
  const times = [...new Set([...EXPOSURES_S, exposure_s ?? 1])].map((s) => [s, `${s} s`]);
  const exposure = menu(`${nameOf(role)}'s exposure`, [["", "Auto"], ...times], exposure_s ?? "");
  const zooms = menu(
    `${nameOf(role)}'s zoom`,
    [1, 4, 16].map((n) => [n, `${n}×`]),
    zoom,
  );
  const onchange = () =>
    ask("framing", {
      camera: role,
      exposure_s: Number(exposure.value) || null,
      zoom: Number(zooms.value),
    });
  return h("div.framing", { onchange }, exposure, zooms);
}
