// REST. The token travels only in a header, so no other page can borrow it as it could a cookie.

const TOKEN_KEY = "aureole.token";

/** A browser may forbid storage; what is set then lasts as long as the page. */
export const memory = (() => {
  try {
    return window.localStorage ?? {};
  } catch {
    return {};
  }
})();

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export async function request(path, { token = memory[TOKEN_KEY], headers, ...options } = {}) {
  const authorization = token ? { Authorization: `Bearer ${token}` } : {};
  const answer = await fetch(`api/v1/${path}`, {
    headers: { ...authorization, ...headers },
    ...options,
  });
  if (answer.ok) return answer;
  const problem = await answer.json().catch(() => ({}));
  throw new Refusal(answer.status, problem.detail ?? `the server answered ${answer.status}`);
}

export async function get(path, parameters) {
  const query = parameters ? `?${new URLSearchParams(parameters)}` : "";
  return (await request(path + query)).json();
}

export async function getFirst(path, parameters) {
  return (await get(path, { ...parameters, limit: 1 })).items[0];
}

/** Every page, oldest first. */
export async function getAll(path, parameters) {
  let page = await get(path, { order: "asc", limit: 1000, ...parameters });
  const items = page.items;
  while (page.next) {
    page = await get(page.next.replace("/api/v1/", ""));
    items.push(...page.items);
  }
  return items;
}

export function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return request(path, { method: "POST", headers, body: JSON.stringify(body) });
}

/** Remembers the token only if it allows what is asked for. */
export async function tryToken(token, right) {
  if (!/^[!-~]+$/.test(token)) return false;
  const rights = await (await request("access", { token })).json();
  if (rights[right]) memory[TOKEN_KEY] = token;
  return rights[right];
}

/** From a link that `aureole init` prints. It leaves the address at once. */
export async function takeTokenFromAddress() {
  if (!location.hash.startsWith("#token=")) return;
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  history.replaceState(null, "", "#/");
  // Where anyone may read, a wrong token may too, and must not replace the right one.
  const right = (await get("access").catch(() => ({}))).may_read ? "may_control" : "may_read";
  await tryToken(token, right).catch(() => {});
}

export function forgetToken() {
  delete memory[TOKEN_KEY];
}

export const explain = (error) =>
  error instanceof Refusal ? error.message : "the server cannot be reached";
