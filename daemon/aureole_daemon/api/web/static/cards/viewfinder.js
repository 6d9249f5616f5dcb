// What both cameras see now, with the sensor's middle and the star marked.

import { get, request } from "../api.js";
import { card, facts, fill, h } from "../dom.js";
import { capital, duration, fixed, words } from "../format.js";
import { poll } from "../poll.js";

export const ROLES = ["tau_camera", "aureole_camera"];
export const nameOf = (role) => capital(words(role));

const EVERY_MS = 2000;
const OLD_S = 90;

/** For the first page. It asks only while it is on the screen, since asking wakes idle cameras. */
export function viewfinderCard(signal) {
  const views = ROLES.map((role) => cameraView(signal, role));
  const where = h("div");
  const pictures = h(
    "div.views",
    {},
    views.map((view) => view.element),
  );
  const element = card("Viewfinder", h("a.note", { href: "#/set-up" }, "Set up"), pictures, where);
  element.classList.add("viewfinder");
  let onScreen = false;
  const ask = async () => {
    const seen = await get("cameras");
    fill(where, facts(surroundings(seen)));
    await Promise.all(views.map((view) => view.show(seen)));
  };
  const hurry = poll(signal, ask, EVERY_MS, () => onScreen);
  const watcher = new IntersectionObserver((changes) => {
    onScreen = changes.at(-1).isIntersecting;
    hurry();
  });
  watcher.observe(element);
  signal.addEventListener("abort", () => watcher.disconnect());
  return element;
}

export function surroundings({ mount, roof }) {
  const side = mount.pier_side && `${mount.pier_side} of the pier`;
  const known = mount.altitude_deg != null;
  return [
    ["Mount", [capital(mount.state), side].filter(Boolean).join(", ")],
    [
      "Points at",
      known &&
        `altitude ${fixed(mount.altitude_deg, 1, "°")}, azimuth ${fixed(mount.azimuth_deg, 1, "°")}`,
    ],
    ["RA, Dec", known && `${fixed(mount.ra_deg / 15, 3, " h")}, ${fixed(mount.dec_deg, 2, "°")}`],
    ["Roof", roof && capital(roof)],
  ];
}

/** `onTap` gets the place touched, in arcminutes right and up from the sensor's middle. */
export function cameraView(signal, role, onTap) {
  const image = h("img", { alt: `${nameOf(role)}'s picture`, hidden: true });
  const [marks, caption] = [h("div.marks"), h("div.note")];
  const frame = h("div.frame", {}, image, marks);
  let shown, url;
  signal.addEventListener("abort", () => URL.revokeObjectURL(url));
  image.addEventListener("click", ({ offsetX, offsetY }) =>
    onTap?.(
      60 * shown.width_deg * (offsetX / image.clientWidth - shown.middle_x),
      60 * shown.height_deg * (shown.middle_y - offsetY / image.clientHeight),
    ),
  );

  const show = async ({ cameras }) => {
    const { picture, problem } = cameras[role];
    if (picture && picture.time !== shown?.time) {
      const blob = await (await request(`cameras/${role}/latest.png`)).blob();
      if (signal.aborted) return;
      URL.revokeObjectURL(url);
      Object.assign(image, { src: (url = URL.createObjectURL(blob)), hidden: false });
      const shape = picture.width_deg / picture.height_deg;
      Object.assign(frame.style, { aspectRatio: shape, width: `${Math.min(75 * shape, 100)}%` });
      fill(marks, mark("middle", picture.middle_x, picture.middle_y), starMark(picture.star));
      shown = picture;
    }
    fill(caption, describe(picture), problem && h("p.toned.bad", {}, `${capital(problem)}.`));
  };
  const title = h("figcaption", {}, nameOf(role));
  const element = h(
    "figure",
    { "aria-label": nameOf(role) },
    title,
    h("div.well", {}, frame),
    caption,
  );
  return { element, show };
}

const mark = (kind, x, y) => h(`i.${kind}`, { style: `left: ${100 * x}%; top: ${100 * y}%` });
const starMark = (star) => star && mark("star", star.x, star.y);

function describe(picture) {
  if (!picture) return h("p", {}, "No picture yet.");
  const { star, saturated } = picture;
  const age = h(
    picture.age_s > OLD_S ? "span.toned.warn" : "span",
    {},
    `${duration(picture.age_s)} ago`,
  );
  const span =
    picture.width_deg >= 1
      ? fixed(picture.width_deg, 1, "°")
      : fixed(60 * picture.width_deg, 0, "′");
  const peak = saturated ? "saturated" : star && `peak ${fixed(star.peak_adu, 0)}`;
  const found = [star ? `Star ${fixed(star.width_arcsec, 0, "″")}` : "No star", peak];
  return [
    h("p", {}, age, ` · ${Number(picture.exposure_s.toPrecision(2))} s · ${span}`),
    h("p", {}, found.filter(Boolean).join(", ")),
  ];
}
