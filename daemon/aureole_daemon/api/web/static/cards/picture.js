// A frame's preview. It is fetched, since an <img> can send no token.

import { explain, request } from "../api.js";
import { empty, h } from "../dom.js";
import { capital } from "../format.js";

export function picture(signal, style) {
  const element = h("div");
  let wanted, url;
  signal.addEventListener("abort", () => URL.revokeObjectURL(url));

  const show = async (frame, whenEmpty) => {
    if (frame?.has_pixels && frame.id === wanted) return;
    wanted = frame?.has_pixels ? frame.id : undefined;
    if (!frame?.has_pixels) return element.replaceChildren(empty(whenEmpty));
    try {
      const blob = await (await request(`frames/${frame.id}/preview`)).blob();
      if (wanted !== frame.id || signal.aborted) return;
      URL.revokeObjectURL(url);
      url = URL.createObjectURL(blob);
      element.replaceChildren(h(`img.picture.${style}`, { src: url, alt: `Frame ${frame.id}` }));
    } catch (error) {
      if (wanted !== frame.id) return;
      wanted = undefined;
      element.replaceChildren(empty(`${capital(explain(error))}.`));
    }
  };
  return { element, show };
}
