// A retrieval as two cards: the profile with its fit, and the distribution.

import { profileChart } from "../charts/profile.js";
import { sizesChart } from "../charts/sizes.js";
import { card, fill, h } from "../dom.js";
import { diameter, DIAMETER_NOTE } from "../format.js";

const WITHOUT_SIZES = {
  ice: "This retrieval has no distribution.",
  no_aureole: "No aureole of large crystals was found.",
  unusable: "This frame gives no sizes.",
};

export function retrievalCards(signal, aside) {
  const profile = profileChart(signal, 270);
  const sizes = sizesChart(signal, 236);
  const summary = h("strong");
  const note = h("p.note", { hidden: true }, DIAMETER_NOTE);
  const show = (retrieval, whenEmpty) => {
    profile.show(retrieval?.profile, retrieval ? "No profile was fitted." : whenEmpty);
    const psd = retrieval?.verdict === "ice" ? retrieval.psd : null;
    sizes.show(psd, retrieval ? WITHOUT_SIZES[retrieval.verdict] : whenEmpty);
    fill(summary, retrieval && diameter(retrieval));
    note.hidden = !summary.textContent;
  };
  const elements = [
    card("Profile and fit", aside, profile.elements),
    card("Size distribution", summary, sizes.elements, note),
  ];
  return { elements, show };
}
