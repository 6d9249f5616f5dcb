// Starts the page, and shows the view that the address names.

import { explain, get, Refusal, takeTokenFromAddress } from "./api.js";
import { tokenForm } from "./cards/controls.js";
import { card, h } from "./dom.js";
import { capital } from "./format.js";
import { showConnection, startHeader } from "./header.js";
import { live, stayConnected } from "./live.js";
import { calibrationView } from "./views/calibration.js";
import { historyView } from "./views/history.js";
import { nightView } from "./views/night.js";
import { nowView } from "./views/now.js";
import { frameView, retrievalView } from "./views/record.js";
import { searchView } from "./views/search.js";
import { setUpView } from "./views/set-up.js";
import { statisticsView } from "./views/statistics.js";

const VIEWS = [
  [/^(?:#\/?)?$/, nowView],
  [/^#\/set-up$/, setUpView],
  [/^#\/search\/(\d{8}T\d{6}Z)$/, searchView],
  [/^#\/history$/, historyView],
  [/^#\/statistics$/, statisticsView],
  [/^#\/calibration$/, calibrationView],
  [/^#\/night\/(\d{4}-\d\d-\d\d)$/, nightView],
  [/^#\/frame\/(\d+)$/, frameView],
  [/^#\/retrieval\/(\d+)$/, retrievalView],
];

const main = document.querySelector("main");
let leaving = new AbortController();

/** A view returns its elements, and stops its work when `signal` aborts. */
async function showView() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const [pattern, view] = VIEWS.find(([pattern]) => pattern.test(location.hash)) ?? [];
  let content = trouble("there is no such page");
  try {
    if (view) content = await view(signal, location.hash.match(pattern)[1]);
  } catch (error) {
    content = trouble(explain(error));
    if (error.status !== 404) live.on("gap", showView, signal);
    if (!(error instanceof Refusal)) console.error(error);
  }
  if (signal.aborted) return;
  main.replaceChildren(h("div.view", {}, content));
  scrollTo(0, 0);
}

const trouble = (cause) => h("section.card", {}, h("p.empty", {}, `${capital(cause)}.`));

function askForToken() {
  leaving.abort();
  showConnection("locked");
  return new Promise((accepted) => {
    const form = card("This observatory is private", null, tokenForm("may_read", accepted));
    form.classList.add("narrow");
    main.replaceChildren(form);
  });
}

async function run() {
  // A link that is pasted into the open page changes only the address.
  addEventListener("hashchange", () => location.hash.startsWith("#token=") && location.reload());
  await takeTokenFromAddress();
  startHeader();
  addEventListener("hashchange", () => live.status && showView());
  for (;;) {
    const rights = await get("access").catch(() => null);
    if (rights && !rights.may_read) await askForToken();
    showConnection("open");
    const waiting = new AbortController();
    live.on("gap", () => (waiting.abort(), showView()), waiting.signal);
    await stayConnected();
    waiting.abort();
    live.status = null;
  }
}

run();
