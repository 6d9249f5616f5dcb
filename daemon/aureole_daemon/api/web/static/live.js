// The live stream, kept up for as long as the page is in view.

import { get, request } from "./api.js";

const SILENCE_MS = 10_000;
const RETRY_MS = 2000;
const POLL_MS = 4000;

const listeners = new EventTarget();

export const live = {
  status: null,
  heardMs: Date.now(),
  /** Besides the stream's messages: `gap`, when some may have been missed. */
  on(name, handler, signal) {
    listeners.addEventListener(name, (event) => handler(event.detail), { signal });
  },
};

function emit(name, detail) {
  if (name === "status") Object.assign(live, { status: detail, heardMs: Date.now() });
  listeners.dispatchEvent(new CustomEvent(name, { detail }));
}

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Returns only when the server refuses the token. */
export async function stayConnected() {
  for (;;) {
    // A browser allows a host only six connections, so a hidden tab gives its own up.
    if (document.hidden) await nextChangeOfVisibility();
    try {
      await readStream();
    } catch (error) {
      if (error.status === 401) return;
      if (error.status === 429) await poll();
    }
    if (!document.hidden) await sleep(RETRY_MS);
  }
}

function nextChangeOfVisibility() {
  return new Promise((done) => document.addEventListener("visibilitychange", done, { once: true }));
}

/** When the server has no stream to spare. */
async function poll() {
  for (let round = 0; round < 5 && !document.hidden; round++) {
    const status = await get("status").catch(() => null);
    if (!status) return;
    emit("status", status);
    emit("gap");
    await sleep(round < 4 ? POLL_MS : 0);
  }
}

/** With `fetch`, since an EventSource can send no token. */
async function readStream() {
  const stop = new AbortController();
  let watchdog = setTimeout(() => stop.abort(), SILENCE_MS);
  try {
    let first = true;
    for await (const [name, data] of messages(await request("stream", { signal: stop.signal }))) {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => stop.abort(), SILENCE_MS);
      emit(name, data);
      if (first) emit("gap");
      first = false;
      if (document.hidden) return;
    }
  } finally {
    clearTimeout(watchdog);
    stop.abort();
  }
}

async function* messages(answer) {
  const reader = answer.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const [name, data] = block.split("\n");
      yield [name.slice("event: ".length), JSON.parse(data.slice("data: ".length))];
    }
  }
}
