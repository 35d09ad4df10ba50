// Draws the page from the server's state, and knows which answers are current.

import { setUpBuilding, showBuilding } from "./building.js";
import { resetDesign, setUpDesign, showDesign } from "./design.js";
import { $, samePlace, say, settle } from "./dom.js";
import { setUpDrifts, showDrifts } from "./drifts.js";
import { setUpFiles } from "./files.js";
import { act, resetInspector, showInspector } from "./inspector.js";
import { link, listen, send } from "./link.js";
import { closePlayerIfStale, openPlayer, setUpPlayer } from "./player.js";
import { showFigures, showRemarks, showSchedule, showVerdict } from "./results.js";
import { setUpStart, showStart } from "./start.js";

const STATUS = {
  pending: "Updating…",
  rough: "Rough answer, refining…",
  converged: "Converged",
  failed: "No result",
  stale: "Not current",
};
const TASKS = { report: "Writing the report…", schedule: "Writing the schedule…" };
// The parts of the page that show each answer.
const PARTS = {
  drifts: ["#drifts", "#drift-figure"],
  outcome: ["#remarks", "#schedule"],
  damping: ["#damping-figure", "#damping-text"],
};
// The newest answer of each kind. One to an earlier layout stays on the page, faded.
let newest = {};
let chosen = null;
let revision;

function choose(place) {
  const { places } = link.shape;
  const sameStorey = ({ storey, at }) =>
    storey === place?.storey && (link.shape.lines.length < 2 || at === chosen?.at);
  chosen = places.find((own) => samePlace(own, place)) ?? places.find(sameStorey) ?? null;
  show();
}

function stageOf(state) {
  if (link.lost || state.fileError) return "stale";
  return link.editing && !state.search ? "pending" : state.stage;
}

function show() {
  const { state, shape } = link;
  const problem = link.lost || state.fileError;
  $("#banner").hidden = !problem;
  $("#reload").hidden = Boolean(link.lost);
  say($("#banner span"), problem || "");
  $("#question").hidden = !state.question;
  say($("#question span"), state.question ?? "");
  const starting = showStart(state);
  $("#project").hidden = starting || !state.open;
  if (starting || !state.open) return;

  const stage = stageOf(state);
  if (newest.shape !== shape.id) newest = { shape: shape.id };
  for (const [kind, parts] of Object.entries(PARTS)) {
    newest[kind] = state[kind] ?? newest[kind];
    const current = state[kind] && (stage === "rough" || stage === "converged");
    for (const part of parts) $(part).classList.toggle("stale", !current);
  }
  if (state.drifts) newest.rough = state.stage !== "converged";
  chosen = shape.places.find((place) => samePlace(place, chosen)) ?? null;

  const shown = { ...state, ...newest };
  showHeader(state, stage);
  showDesign(state);
  showInspector(chosen, state.layout.dampers, state.settings.forbidden, Boolean(state.search));
  showFigures(shown, newest.rough);
  showVerdict(state, stage, !newest.drifts);
  showRemarks(shown);
  showSchedule(newest.outcome, chosen, choose);
  showBuilding(shape, state.layout.dampers, state.settings.forbidden, chosen);
  showDrifts(
    newest.drifts,
    state.layout.dampers.length ? state.bare : null,
    state.pinned?.drifts,
    chosen,
  );
  closePlayerIfStale(stage === "stale");
  // A message in the header is about the layout that it came with.
  if (revision !== state.revision) say($("header .error"), "");
  revision = state.revision;
  Object.assign(document.body.dataset, { stage, revision: state.revision });
}

function showHeader(state, stage) {
  const { search } = state;
  document.title = `${state.name} – Dashpot`;
  say($("#name"), state.name);
  say($("#file"), [state.file, state.unsaved && "not saved"].filter(Boolean).join(" · "));
  const searching = search && stage !== "stale" && `Designing, trial ${search.trials}`;
  say($("#status"), searching || (TASKS[link.queue[0]?.name] ?? STATUS[stage]));
  const idle = !search && !link.lost;
  // An edit that is still on its way can be undone too.
  const undo = state.undo || link.editing;
  const redo = state.redo || link.queue.some(({ name }) => name === "undo");
  const enabled = { undo, redo, save: true, play: newest.outcome };
  $("#back").hidden = Boolean(state.file);
  for (const button of document.querySelectorAll("header button")) {
    button.disabled = !(idle && (button.id in enabled ? enabled[button.id] : stage !== "stale"));
  }
}

for (const name of ["undo", "redo", "reload"]) {
  $(`#${name}`).onclick = async () => {
    const reply = await send(name);
    resetDesign();
    resetInspector();
    settle(reply, $("header .error"));
  };
}
for (const keep of ["file", "page"]) {
  $(`#keep-${keep}`).onclick = async () => {
    const reply = await send("answer", { keep });
    for (const message of document.querySelectorAll("#project .error")) say(message, "");
    settle(reply, $("header .error"));
  };
}
// A double click on a button acts once, also if the first click puts another control under the
// mouse. Only Undo and Redo are meant to be clicked in a run.
let onButton = false;
function dropSecondClick(event) {
  if (event.detail > 1 && onButton) {
    event.preventDefault();
    event.stopPropagation();
  } else if (event.type === "mousedown") {
    onButton = Boolean(event.target.closest("button:not(#undo, #redo)"));
  }
}
for (const type of ["mousedown", "click", "dblclick"]) {
  document.addEventListener(type, dropSecondClick, true);
}
$("#play").onclick = async () => {
  await Promise.all(link.queue.map((command) => command.reply));
  openPlayer(newest.outcome, chosen);
};
for (const button of document.querySelectorAll("dialog .close")) {
  button.onclick = () => button.closest("dialog").close();
}
document.onkeydown = (event) => {
  if (!(event.ctrlKey || event.metaKey) || $("#project").hidden || $("dialog[open]")) return;
  const key = event.key.toLowerCase();
  const button = $(
    { z: event.shiftKey ? "#redo" : "#undo", y: "#redo", s: "#save" }[key] ?? ":not(*)",
  );
  // While something is being typed, undo belongs to the field.
  if (!button || (key !== "s" && event.target.dataset.typed)) return;
  event.preventDefault();
  button.click();
};

setUpBuilding(choose, act);
setUpDrifts(choose);
setUpDesign();
setUpPlayer();
setUpFiles();
setUpStart();
link.onchange = show;
listen();
