// What the τ camera showed where a star should have been.

import { request } from "../api.js";
import { card, h, heading } from "../dom.js";

export async function searchView(signal, name) {
  const src = URL.createObjectURL(await (await request(`searches/${name}.png`)).blob());
  signal.addEventListener("abort", () => URL.revokeObjectURL(src));
  const when = name.replace(/(....)(..)(..)T(..)(..)(..)Z/, "$1-$2-$3 $4:$5:$6");
  const alt = "The τ camera's picture of the place where the star should have been";
  return [
    heading("A search that failed", h("span.note", {}, when)),
    card("τ camera", null, h("img.picture.large", { src, alt }), h("p.note", {}, `${alt}.`)),
  ];
}
