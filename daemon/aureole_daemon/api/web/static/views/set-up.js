// Setting the instrument up, one step at a time, with both cameras and Stop always at hand.

import { explain, get, post } from "../api.js";
import { locked } from "../cards/controls.js";
import * as steps from "../cards/set-up-steps.js";
import { cameraView, ROLES, surroundings } from "../cards/viewfinder.js";
import { card, facts, fill, h, heading } from "../dom.js";
import { capital } from "../format.js";
import { live } from "../live.js";
import { poll } from "../poll.js";

const EVERY_MS = 700;
const JOB_TONES = { running: "busy", done: "good", failed: "bad", stopped: "warn" };
const QUESTIONS = {
  "hands-off": "Keep hands off until you allow moves? The roof will not close, not even for rain.",
  "set-up/allow-moves": "Is everyone clear? The mount and the roof may then move at any moment.",
  resume: "Finish the set-up? The mount and the roof may then move at any moment.",
};

const redraw = () => dispatchEvent(new Event("hashchange"));

export async function setUpView(signal) {
  const [rights, first] = await Promise.all([get("access"), get("set-up")]);
  if (!rights.may_control) {
    return [heading("Set-up"), card("Controls", null, locked(rights, "set up", redraw))];
  }
  const refusal = h("p.toned.bad", { role: "alert" });
  const order = async (path, body) => {
    if (QUESTIONS[path] && !confirm(QUESTIONS[path])) return false;
    refusal.textContent = "";
    try {
      await post(`control/${path}`, body);
      return true;
    } catch (error) {
      refusal.textContent = `${capital(explain(error).replace(/\.$/, ""))}.`;
      return false;
    } finally {
      hurry();
    }
  };
  const page = first.active ? workbench(signal, order, first) : invitation(order);
  const [story, holds] = [h("p", { role: "status", "aria-label": "Progress" }), h("span")];
  const stop = h("button.stop", { onclick: () => order("stop") }, "Stop");
  const bar = h(
    "div.stop-bar",
    {},
    h("div.story", {}, story, refusal),
    h("div.row", {}, stop, holds),
  );

  const hurry = poll(
    signal,
    async () => {
      const state = await get("set-up");
      if (signal.aborted) return;
      if (state.active !== first.active) return redraw();
      fill(story, state.active && progress(state));
      fill(holds, state.active && holdButton(state, order));
      await page.show?.(state);
    },
    EVERY_MS,
  );
  return [page.elements, bar];
}

function invitation(order) {
  const purpose =
    "See through both cameras, focus them, align them, and measure the pixel scale and the polar " +
    "axis. Nothing is observed meanwhile, and bad weather or dawn still parks and closes.";
  const start = h("button", { onclick: () => order("set-up/start") }, "Start the set-up");
  return { elements: card("Set-up", null, h("p", {}, purpose), h("div.row", {}, start)) };
}

function workbench(signal, order, first) {
  const ask = (path, body) => order(`set-up/${path}`, body);
  const finish = async () => (await order("resume")) && location.assign("#/");
  const all = {
    Star: steps.starStep(ask),
    Focus: steps.focusStep(ask, signal),
    Scale: steps.scaleStep(ask),
    Align: steps.alignStep(),
    Pole: steps.poleStep(ask),
    Finish: steps.finishStep(finish),
  };
  const views = ROLES.map((role) =>
    cameraView(signal, role, (role === "aureole_camera" && all.Align.tap) || undefined),
  );
  views.forEach(({ element }, n) =>
    element.append(steps.framing(ask, ROLES[n], first.framing[ROLES[n]])),
  );
  const [where, panels] = [h("div"), stepper(all)];
  return {
    elements: h(
      "div.workbench",
      {},
      h(
        "section.card",
        { "aria-label": "Viewfinder" },
        h(
          "div.views",
          {},
          views.map((view) => view.element),
        ),
      ),
      panels,
      h("section.card", { "aria-label": "Mount and roof" }, where),
    ),
    async show(state) {
      const seen = await get("cameras");
      const busy = state.job?.state === "running";
      for (const button of panels.querySelectorAll(".moves, .waits")) {
        button.disabled = busy || (button.matches(".moves") && Boolean(state.why_still));
      }
      for (const step of Object.values(all)) step.show?.(state, seen);
      fill(where, facts(surroundings(seen)));
      await Promise.all(views.map((view) => view.show(seen)));
    },
  };
}

/** One step shows at a time, in the order in which they are best done. */
function stepper(all) {
  const panels = Object.entries(all).map(([name, { elements }]) =>
    h("div.view", { role: "tabpanel", "aria-label": name }, elements),
  );
  const choose = (chosen) => {
    panels.forEach((panel, n) => (panel.hidden = n !== chosen));
    tabs.forEach((tab, n) => (tab.ariaSelected = String(n === chosen)));
  };
  const tabs = Object.keys(all).map((name, n) =>
    h("button", { role: "tab", onclick: () => choose(n) }, name),
  );
  choose(0);
  return h(
    "section.card.stepper",
    { "aria-label": "Steps" },
    h("div.choices", { role: "tablist" }, tabs),
    panels,
  );
}

function progress({ job, why_still: still, may_allow_moves: held }) {
  const byDay = !held && live.status?.sun_altitude_deg > -6;
  const hint = byDay ? " To point it yourself, press Hands off." : "";
  return [
    still && h("span.toned.warn", {}, `The mount stays still. ${still}${hint} `),
    job && h(`span.toned.${JOB_TONES[job.state]}`, {}, job.message),
    !still && !job && "Take the steps from left to right.",
  ];
}

function holdButton(state, order) {
  return state.may_allow_moves
    ? h("button", { onclick: () => order("set-up/allow-moves") }, "Allow moves")
    : h("button", { onclick: () => order("hands-off") }, "Hands off");
}
