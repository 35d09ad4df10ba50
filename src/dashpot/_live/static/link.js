// The link to the server, which holds all the state. Commands go one at a time, in order.

const RETRY_MS = 2000;
// These leave the answers as they are, so the page stays current while they run.
const READ_ONLY = new Set(["play", "report", "schedule", "pin", "preview", "files", "record"]);
const LOST = "The page has lost its server. If you ended it, run dashpot live again.";

export const link = {
  state: { version: -1 },
  shape: null,
  lost: false,
  /** Commands that have not been answered yet. The first is under way. */
  queue: [],
  onchange() {},
  get editing() {
    return this.queue.some(({ name }) => !READ_ONLY.has(name));
  },
};

function receive(state) {
  if (state.version > link.state.version) {
    link.state = state;
    link.shape = state.shape ?? link.shape;
  }
}

/** Follow the state for as long as the page is open. */
export async function listen() {
  for (;;) {
    try {
      const after = link.lost ? -1 : link.state.version;
      const response = await fetch(`state?after=${after}&shape=${link.shape?.id}`);
      receive((await response.json()).state);
      link.lost = false;
    } catch {
      link.lost = LOST;
    }
    link.onchange();
    if (link.lost) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

async function post(address, values) {
  try {
    const request = { method: "POST", body: JSON.stringify(values) };
    const response = await fetch(`${address}?shape=${link.shape?.id}`, request);
    if (!response.ok) return { error: await response.text() };
    if (response.headers.get("content-type") !== "application/json") {
      return { file: await response.blob() };
    }
    const reply = await response.json();
    receive(reply.state);
    return reply;
  } catch {
    return { error: LOST };
  }
}

async function work() {
  while (link.queue.length) {
    const { name, values, resolve } = link.queue[0];
    const given = typeof values === "function" ? values(link.state) : values;
    const reply = !given || given.error ? { ...given } : await post(`do/${name}`, given);
    // Whoever asked sees the reply before the next command is made, or the page is drawn.
    resolve(reply);
    if (link.queue.length > 1) await new Promise((next) => setTimeout(next));
    link.queue.shift();
    setTimeout(link.onchange);
  }
}

/**
 * Resolves to the reply, which has `error` if the command was refused.
 *
 * `values` can be a function of the state, which is called once all earlier commands are answered.
 * It returns nothing if the command is then needless, and `{ error }` to refuse it.
 */
export function send(name, values = {}) {
  const last = link.queue.at(-1);
  // Of the values that a slider passes while the server is busy, only the newest is sent.
  if (link.queue.length > 1 && values.gesture && values.gesture === last.values.gesture) {
    last.values = values;
    return last.reply;
  }
  const command = { name, values };
  command.reply = new Promise((resolve) => (command.resolve = resolve));
  if (link.queue.push(command) === 1) work();
  // Not at once: a field that a redrawing removes sends its text in the middle of that redrawing.
  queueMicrotask(link.onchange);
  return command.reply;
}

export const stopSearch = () => post("stop", {});
