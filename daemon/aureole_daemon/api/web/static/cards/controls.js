// What an operator who has the token may ask for.

import { explain, forgetToken, get, post, tryToken } from "../api.js";
import { card, h } from "../dom.js";
import { capital, fixed } from "../format.js";

const QUESTIONS = {
  "hands-off": "Keep hands off until you resume? The roof will not close, not even for rain.",
  "clear-fault": "Have you seen to the fault? The mount and the roof may then move at once.",
  park: "Park the mount and close? Nothing is observed until you resume.",
  calibrate: "Is the sky clear around the star? Calibrating through cloud makes every τ too low.",
};

const LABELS = { "hands-off": "Hands off", "clear-fault": "Clear fault" };

export function tokenForm(right, whenAccepted) {
  const input = h("input", {
    type: "password",
    placeholder: "Token",
    "aria-label": "Token",
    autocomplete: "current-password",
  });
  const problem = h("p.note.toned.bad", { role: "status" });
  const onsubmit = async (event) => {
    event.preventDefault();
    try {
      if (await tryToken(input.value.trim(), right)) return whenAccepted();
      problem.textContent = "That is not the token.";
    } catch (error) {
      problem.textContent = `${capital(explain(error))}.`;
    }
  };
  // Password managers want a name to file the token under.
  const name = h("input", { hidden: true, autocomplete: "username", value: "aureole" });
  return [h("form.row", { onsubmit }, name, input, h("button", {}, "Unlock")), problem];
}

export function controlsCard() {
  const body = h("div.view");
  let shown;
  const load = async () => {
    const rights = await get("access");
    // Rebuilding would wipe a token that is half typed.
    if (JSON.stringify(rights) === shown) return;
    shown = JSON.stringify(rights);
    body.replaceChildren(...contents(rights, () => load().catch(() => {})));
  };
  const element = card("Controls", null, body);
  // On a phone the card is five screens down, and parking may be urgent.
  const onclick = () => element.scrollIntoView({ block: "center" });
  return { element, load, shortcut: h("button.small.shortcut", { onclick }, "Controls") };
}

function contents(rights, reload) {
  if (rights.may_control) return buttons(reload);
  return locked(rights, "stop, pause, park, resume, calibrate or choose a target", reload);
}

/** For someone who may not control: how to get in, and what to do meanwhile. */
export function locked(rights, purpose, reload) {
  const wayOut = h(
    "p.note",
    {},
    "On the daemon's own computer, “aureole control resume” and “aureole control stop” " +
      "need no token.",
  );
  if (!rights.control_enabled) {
    const off = "Control is off. Set token_file under [api], or AUREOLE_API_TOKEN, and restart.";
    return [h("p.note", {}, off), wayOut];
  }
  const invitation = h("p.note", {}, `Enter the token to ${purpose}.`);
  return [invitation, ...tokenForm("may_control", reload), wayOut];
}

function buttons(reload) {
  const answer = h(
    "p.note",
    { role: "status" },
    "Stop halts everything at once, and stays hands-off.",
  );
  const ask = async (action, body) => {
    if (QUESTIONS[action] && !confirm(QUESTIONS[action])) return;
    try {
      const { message } = await (await post(`control/${action}`, body)).json();
      const tone = message.includes("Warning:") ? "warn" : "good";
      Object.assign(answer, { textContent: message, className: `note toned ${tone}` });
    } catch (error) {
      const textContent = `Not done: ${explain(error)}`;
      Object.assign(answer, { textContent, className: "note toned bad" });
    }
  };
  const button = (text, onclick) => h("button", { onclick }, text);
  const actions = ["pause", "resume", "park", "calibrate", "hands-off", "clear-fault"];
  const target = targetMenu("The daemon's choice");
  return [
    h("button.stop", { onclick: () => ask("stop") }, "Stop"),
    h(
      "div.actions",
      {},
      actions.map((action) => button(LABELS[action] ?? capital(action), () => ask(action))),
    ),
    h(
      "div.row",
      {},
      target,
      button("Observe", () => ask("target", { name: target.value || null })),
    ),
    answer,
    h(
      "div.row",
      {},
      button("Forget the token", () => (forgetToken(), reload())),
    ),
  ];
}

/** Stars rise and set while the page is open, so the menu is made afresh whenever it is neared. */
export function targetMenu(unnamed) {
  const automatic = h("option", { value: "" }, unnamed);
  const menu = h("select", { "aria-label": "Target" }, automatic);
  const option = ({ id, altitude_deg }) =>
    h("option", { value: id, selected: id === menu.value }, `${id}, ${fixed(altitude_deg, 0)}° up`);
  let loadedMs = 0;
  const refresh = async () => {
    if (Date.now() - loadedMs < 60_000) return;
    loadedMs = Date.now();
    const page = await get("control/targets").catch(() => null);
    if (page) menu.replaceChildren(automatic, ...page.items.map(option));
  };
  for (const type of ["pointerenter", "focus"]) menu.addEventListener(type, refresh);
  refresh();
  return menu;
}
