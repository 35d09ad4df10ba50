// The bar with the limit, the device, and the buttons to design and to pin.

import { $, fill, html, offer, onEntry, say, settle } from "./dom.js";
import { link, send, stopSearch } from "./link.js";

const NAMES = { alpha: "Exponent", brace_stiffness: "Brace", stiffness_per_c: "Stiffness per c" };
const DEFAULTS = { alpha: "1", brace_stiffness: "rigid", angle: "0", count: "1", hardening: "0" };
const [limit, statistic, type] = [$("#limit"), $("#statistic"), $("#type")];
const message = $("#design-error");
let built, stopping, designing;

const inputs = () => [...$("#device").querySelectorAll("input")];

/** Why the device in the bar is not the one that the server holds, if it was refused. */
export function deviceRefusal() {
  const refused = [...inputs(), type].find((control) => control.ariaInvalid === "true");
  return refused && `Correct the device in the top bar. ${refused.getAttribute("aria-description")}`;
}

/** A device is sent whole, since one of its values can depend on another. */
async function sendDevice() {
  const controls = [type, ...inputs()];
  const typed = Object.fromEntries(controls.map((control) => [control.name, control.value]));
  const reply = await send("device", { typed });
  if (reply.error) return reply;
  settle(reply, message, ...controls);
  for (const control of controls) {
    if (control.value === typed[control.name]) delete control.dataset.typed;
  }
  return reply;
}

function buildDevice(values) {
  const field = ({ key, unit }) => {
    const input = html("input", {
      name: key,
      placeholder: DEFAULTS[key],
      title: key,
      value: values[key],
    });
    const name = NAMES[key] ?? key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");
    onEntry(input, message, sendDevice);
    return html("label", {}, name, input, unit);
  };
  fill($("#device"), link.shape.devices[type.value].map(field));
  built = `${link.shape.id} ${type.value}`;
}

export function setUpDesign() {
  onEntry(limit, message, (text) => send("limit", { text }));
  onEntry(statistic, message, (name) => send("statistic", { name }));
  type.onchange = async () => {
    buildDevice(Object.fromEntries(inputs().map((input) => [input.name, input.value])));
    for (const input of [type, ...inputs()]) input.dataset.typed = "yes";
    settle(await sendDevice(), message, type);
  };
  $("#search").onclick = async () => {
    if (link.state.search) {
      stopping = true;
      link.onchange();
      return stopSearch();
    }
    if (designing) return;
    [designing, stopping] = [true, false];
    // A design never runs on other values than those shown.
    const unlessRefused = () => {
      const refused = $("#design [aria-invalid='true']");
      refused?.focus();
      return refused ? { error: refused.getAttribute("aria-description") } : {};
    };
    settle(await send("design", unlessRefused), message);
    designing = false;
  };
  $("#pin").onclick = () => send("pin", ({ pinned }) => ({ on: !pinned }));
  $("#restore").onclick = () => send("restore");
}

/** Drop typing that was refused, as an undo should. */
export function resetDesign() {
  for (const input of [limit, type, ...inputs()]) delete input.dataset.typed;
  settle({}, message, limit, type, ...inputs());
}

export function showDesign({ settings, search, pinned }) {
  if (!type.length)
    fill(
      type,
      Object.keys(link.shape.devices).map((kind) => html("option", {}, kind)),
    );
  offer(limit, settings.limit);
  offer(statistic, settings.statistic);
  statistic.disabled = Boolean(search) || !settings.limit;
  offer(type, settings.device.type);
  if (built !== `${link.shape.id} ${type.value}`) buildDevice({});
  for (const input of inputs()) offer(input, settings.device[input.name] ?? "");
  for (const control of [limit, type, ...inputs(), $("#pin"), $("#restore")]) {
    control.disabled = Boolean(search);
  }
  say($("#search"), !search ? "Design" : stopping ? "Stopping…" : "Stop");
  say($("#method"), `${settings.method} method`);
  say($("#pin"), pinned ? "Unpin" : "Pin layout");
  $("#restore").hidden = !pinned;
}
