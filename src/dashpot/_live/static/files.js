// Starting a project, saving it, and downloading the report and the schedule.

import { $, fill, html, say, settle } from "./dom.js";
import { link, send } from "./link.js";
import { pastedTable } from "./results.js";

const [dialog, name] = [$("#saving"), $("#saving input")];
let asked, wentBack;

export const isStarting = (state) => state.open === false || wentBack;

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

const pasted = () => Object.fromEntries(new FormData($("#paste")));

async function start(command, form) {
  $("#start").inert = true;
  const reply = await send(command, { form });
  $("#start").inert = false;
  if (settle(reply, $("#paste .error")) && command === "start") wentBack = false;
  showPreview(reply.preview);
}

function showPreview(preview) {
  $("#preview").hidden = !preview;
  if (!preview) return;
  fill($("#preview div"), pastedTable(preview));
  $("#preview").scrollIntoView({ block: "nearest" });
}

export function setUpFiles() {
  $("#save").onclick = openSave;
  $("#saving form").onsubmit = (event) => (event.preventDefault(), save());
  $("#replace").onclick = () => save(asked);
  name.oninput = () => (ask(null), settle({}, $("#saving .error"), name));
  $("#get-report").onclick = () => download("report", "html");
  $("#get-schedule").onclick = () => download("schedule", "xlsx");
  $("#demo").onclick = () => start("start", null);
  $("#paste").onsubmit = (event) => (event.preventDefault(), start("preview", pasted()));
  $("#paste").oninput = () => showPreview(null);
  $("#open").onclick = () => start("start", pasted());
  $("#back").onclick = () => ((wentBack = true), link.onchange());
  $("#return").onclick = () => ((wentBack = false), link.onchange());
}

export function showStart({ open, units }) {
  $("#return").hidden = !open;
  const select = $("#paste [name='units']");
  if (!select.length)
    fill(
      select,
      units.map((own) => html("option", {}, own)),
    );
}
