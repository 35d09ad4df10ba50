// Saving the project, and downloading the report and the schedule.

import { $, html, say, settle } from "./dom.js";
import { link, send } from "./link.js";

const [dialog, name] = [$("#saving"), $("#saving input")];
let asked;

function ask(existing) {
  asked = existing;
  $("#replace").hidden = !asked;
  $("#write").hidden = Boolean(asked);
  if (asked) say($("#saving .error"), `${asked} exists already. Replace it, or give another name.`);
}

async function save(replace = null) {
  const reply = await send("save", { name: name.value, replace });
  if (settle(reply, $("#saving .error"), name) && !reply.exists) dialog.close();
  ask(reply.exists);
}

function openSave() {
  name.value = link.state.file ?? "project.toml";
  say($("#folder"), `In ${link.state.folder}`);
  settle({}, $("#saving .error"), name);
  ask(null);
  dialog.showModal();
  name.select();
}

async function download(command, ending) {
  const reply = await send(command);
  if (!settle(reply, $("header .error"))) return;
  const href = URL.createObjectURL(reply.file);
  const stem = (link.state.file ?? "project").replace(/\.toml$/i, "");
  html("a", { href, download: `${stem}-${command}.${ending}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function setUpFiles() {
  $("#save").onclick = openSave;
  $("#saving form").onsubmit = (event) => (event.preventDefault(), save());
  $("#replace").onclick = () => save(asked);
  name.oninput = () => (ask(null), settle({}, $("#saving .error"), name));
  $("#get-report").onclick = () => download("report", "html");
  $("#get-schedule").onclick = () => download("schedule", "xlsx");
}
