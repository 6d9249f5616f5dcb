// Asking again and again, for what is too costly to stream to everyone.

/** Runs `ask` while `wanted()` and the page is in view, never twice at once. Returns a function
 * that cuts the pause short. */
export function poll(signal, ask, pauseMs, wanted = () => true) {
  let wake = () => {};
  let hurried = false;
  (async () => {
    while (!signal.aborted) {
      hurried = false;
      // The header says when the server is away.
      if (!document.hidden && wanted()) await ask().catch(rethrowBugs);
      if (!hurried) await new Promise((done) => setTimeout((wake = done), pauseMs));
    }
  })();
  return () => ((hurried = true), wake());
}

function rethrowBugs(error) {
  if (!error.status && !/fetch|network|load failed/i.test(error.message)) console.error(error);
}
