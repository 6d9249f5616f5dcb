// The top of the page: the site, the theme, and whether what is shown can be believed.

import { memory } from "./api.js";
import { duration } from "./format.js";
import { live } from "./live.js";

const STALE_AFTER_MS = 6000;
const THEME_KEY = "aureole.theme";

const byId = (id) => document.getElementById(id);
let locked = false;
let openedMs = Date.now();

export function startHeader() {
  const prefersLight = matchMedia("(prefers-color-scheme: light)").matches;
  setTheme(memory[THEME_KEY] ?? (prefersLight ? "light" : "dark"));
  byId("theme").addEventListener("click", () => {
    setTheme(
      (memory[THEME_KEY] = document.documentElement.dataset.theme === "dark" ? "light" : "dark"),
    );
  });
  live.on("status", showSite);
  live.on("status", showFreshness);
  document.addEventListener("visibilitychange", showFreshness);
  setInterval(showFreshness, 1000);
  addEventListener("hashchange", markTab);
  markTab();
}

export function showConnection(state) {
  locked = state === "locked";
  openedMs = Date.now();
  showFreshness();
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  dispatchEvent(new Event("themechange"));
}

/** A tab stands for its own page, and for those in its `data-also`. */
function markTab() {
  for (const tab of document.querySelectorAll("nav a[href^='#']")) {
    const pages = [pageOf(tab.hash), ...(tab.dataset.also?.split(" ") ?? [])];
    tab.ariaCurrent = pages.includes(pageOf(location.hash)) ? "page" : null;
  }
}

const pageOf = (hash) => hash.split("/")[1] ?? "";

function showSite(status) {
  byId("site").textContent = status.site;
  byId("version").textContent = status.version;
  byId("simulated").hidden = !status.simulated;
  byId("hands-off").hidden = !status.hands_off;
  byId("setting-up").hidden = !status.setting_up || pageOf(location.hash) === "set-up";
  document.querySelector("nav a[href='#/set-up']").hidden = !status.daemon;
  document.title = `${status.site} · aureole`;
}

function showFreshness() {
  const silentMs = Date.now() - Math.max(live.heardMs, openedMs);
  const stale = !locked && silentMs > STALE_AFTER_MS;
  document.body.classList.toggle("stale", stale);
  byId("stale").hidden = !stale;
  byId("stale").textContent = stale
    ? `No word from the observatory for ${duration(silentMs / 1000)}. ` +
      "What you see is old. Reconnecting…"
    : "";
  const [text, tone] = describe(stale);
  Object.assign(byId("connection"), { textContent: text, className: `light ${tone}` });
}

function describe(stale) {
  if (locked) return ["Locked", "quiet"];
  if (stale) return ["Offline", "bad"];
  if (!live.status) return ["Connecting", "quiet"];
  return live.status.daemon ? ["Live", "good"] : ["Stored data", "quiet"];
}
