// Building the page. Strings only ever become text nodes, so no name can become markup.

export function h(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  if (classes.length) element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(key, value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(2).filter((child) => child || child === 0);

/** Leaves the element alone if nothing changed, so that selections and clicks survive updates. */
export function fill(element, ...children) {
  const fresh = h("div", {}, ...children);
  if (fresh.innerHTML !== element.innerHTML) element.replaceChildren(...fresh.childNodes);
}

export function card(title, aside, ...body) {
  const head = h("div.card-head", {}, h("h2", {}, title), aside);
  return h("section.card", { "aria-label": title }, head, ...body);
}

/** Rows of [label, value]; one with no value is left out. */
export function facts(rows) {
  const known = rows.filter(([, value]) => value || value === 0);
  const row = ([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value));
  return h("dl.facts", {}, known.map(row));
}

export function figure(label, value, unit, note) {
  const number = h(
    "dd.value",
    {},
    value ?? "—",
    value != null && unit && h("small", {}, ` ${unit}`),
  );
  return h("div", {}, h("dt", {}, label), number, note && h("dd.note", {}, note));
}

export const empty = (message) => h("p.empty", {}, message);
export const link = (kind, id, text) => h("a", { href: `#/${kind}/${id}` }, text);
export const heading = (title, ...rest) => h("div.heading", {}, h("h1", {}, title), ...rest);
