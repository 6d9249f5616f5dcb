// A button that saves a file. It is fetched, since a link can send no token.

import { explain, request } from "../api.js";
import { h } from "../dom.js";
import { capital } from "../format.js";

export function saveButton(format, path, name) {
  const label = `Download ${format}`;
  // A report takes some seconds.
  const onclick = async () => {
    Object.assign(button, { disabled: true, textContent: "Preparing…" });
    await save(path, name).catch((error) => alert(capital(explain(error))));
    Object.assign(button, { disabled: false, textContent: label });
  };
  const button = h("button.small", { onclick }, label);
  return button;
}

async function save(path, name) {
  const url = URL.createObjectURL(await (await request(path)).blob());
  h("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
