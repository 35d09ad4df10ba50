// The start screen: the demo, a pasted storey table, or a file from the folder.

import { $, fill, html, say, settle } from "./dom.js";
import { link, send } from "./link.js";
import { pastedTable } from "./results.js";

const form = $("#paste");
// For each file in the folder, what it lacks.
let offered = {};
let wentBack, shown, largestRecord;

const chosenFile = () => form.elements.file?.value ?? "";
const typed = () => ({ ...Object.fromEntries(new FormData(form)), file: chosenFile() });

/** Show or hide the start screen. Returns whether it is shown. */
export function showStart(state) {
  const starting = state.open === false || Boolean(wentBack);
  $("#start").hidden = !starting;
  $("#return").hidden = !state.open;
  if (starting && !shown) listFiles();
  shown = starting;
  return starting;
}

async function listFiles() {
  const { files, units, recordBytes } = await send("files");
  if (!files) return;
  largestRecord = recordBytes;
  const select = form.elements.units;
  if (!select.length) select.append(...units.map((name) => html("option", {}, name)));
  const chosen = chosenFile() in files ? chosenFile() : "";
  const choice = (value) => {
    const radio = html("input", { type: "radio", name: "file", value, checked: value === chosen });
    return html("label", {}, radio, value || "A pasted storey table");
  };
  if (!$("#sources input") || JSON.stringify(files) !== JSON.stringify(offered)) {
    const none = !Object.keys(files).length && "The folder holds no project or model to open.";
    fill($("#sources"), ["", ...Object.keys(files)].map(choice), html("span", { class: "quiet" }, none));
  }
  offered = files;
  showFields();
}

function showFields() {
  const file = chosenFile();
  const wanted = file ? ["file", ...offered[file]] : ["table", "records"];
  for (const part of form.querySelectorAll("[data-for]")) {
    part.hidden = !wanted.includes(part.dataset.for);
  }
  $("#reading").hidden = !$("#records").files.length;
  say($("#paste > button"), file ? "Open" : "Read the table");
}

function inBase64(file) {
  return new Promise((resolve) => {
    const reader = new FileReader();
    reader.onloadend = () => resolve(reader.result?.split(",")[1] ?? "");
    reader.readAsDataURL(file);
  });
}

/** Send the record files, and then the command. */
async function withRecords(command) {
  const files = $("#records").closest("[hidden]") ? [] : [...$("#records").files];
  const { table, ...fields } = typed();
  if (!offered[fields.file]?.includes("periods")) delete fields.periods;
  if (fields.file) say($("#paste > button"), "Opening…");
  for (const file of files) {
    if (file.size > largestRecord) {
      return { error: `${file.name} is over the limit of ${largestRecord / 1e6} MB. Shorten it.` };
    }
    const content = await inBase64(file);
    const reply = await send("record", { name: file.name, content, form: fields });
    if (reply.error) return reply;
  }
  return send(command, { form: { table, ...fields }, records: files.map(({ name }) => name) });
}

async function run(work, { opens }) {
  $("#start").inert = true;
  const reply = await work();
  $("#start").inert = false;
  showFields();
  if (settle(reply, $("#paste .error")) && opens) wentBack = false;
  showPreview(reply.preview);
  // An import that has succeeded leaves a project, also if what follows it fails.
  if (reply.error) listFiles();
  link.onchange();
}

function showPreview(preview) {
  $("#preview").hidden = !preview;
  if (!preview) return;
  fill($("#preview div"), pastedTable(preview));
  $("#preview").scrollIntoView({ block: "nearest" });
}

export function setUpStart() {
  const open = () => run(() => withRecords("start"), { opens: true });
  form.onsubmit = (event) => {
    event.preventDefault();
    // Undo brings back a building that another new one replaces, but not one that a project does.
    const discards = link.state.open && offered[chosenFile()]?.length === 0;
    if (!chosenFile()) run(() => withRecords("preview"), { opens: false });
    else if (!discards || confirm("The open building is not saved. Discard it?")) open();
  };
  form.oninput = () => (showPreview(null), showFields());
  window.onfocus = () => shown && listFiles();
  $("#open").onclick = open;
  $("#demo").onclick = () => run(() => send("start"), { opens: true });
  $("#back").onclick = () => ((wentBack = true), link.onchange());
  $("#return").onclick = () => ((wentBack = false), link.onchange());
}
