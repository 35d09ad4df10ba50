// The figures, the verdict with its warnings, and the schedule.

import { $, fill, html, raised, rounded, samePlace, say } from "./dom.js";

const COMPILING = "After an installation, the solver is compiled first. That can take a minute.";
let scheduled;

function figure(id, title, value, detail, pinned) {
  fill(
    $(id),
    html("dt", {}, title),
    html("dd", { class: "value" }, value),
    html("dd", { class: "quiet" }, detail),
    pinned && html("dd", { class: "pinned" }, "Pinned: ", pinned),
  );
}

const withUnits = (pairs) =>
  pairs.map(([value, unit]) =>
    html("span", {}, value, unit && html("small", {}, " ", raised(unit))),
  );
const inWords = (pairs) => pairs.map((pair) => pair.filter(Boolean).join(" ")).join(", ");
const totals = ({ totals: own }) =>
  own.length ? own.map(({ value, unit }) => [value, unit]) : [["0"]];
const ratios = ({ figures }) =>
  figures.length ? figures.map(({ value, along }) => [value ?? "–", along]) : [["–"]];

function peak({ collapse, profiles, storey, units }, digits) {
  if (collapse) return "collapse";
  const value = profiles[0].value[storey - 1];
  // A travel in mm can have more digits than these, and is then rounded without an exponent.
  const large = rounded(value, digits) >= 10 ** digits;
  return `${large ? rounded(value, digits) : value.toPrecision(digits)}${units[storey - 1]}`;
}

const peakWithStorey = (drifts) =>
  peak(drifts, 3) + (drifts.collapse ? "" : ` in storey ${drifts.storey}`);

export function showFigures({ drifts, layout, damping, pinned }, rough) {
  const unit = drifts?.units[drifts.storey - 1] ?? "%";
  const limit = drifts?.limit ? `, limit ${rounded(drifts.limit[drifts.storey - 1])}${unit}` : "";
  const name = unit === "%" || drifts.collapse ? "Drift" : "Travel";
  figure(
    "#drift-figure",
    rough ? `${name}, rough` : name,
    drifts ? (rough ? `≈ ${peak(drifts, 2)}` : peak(drifts, 3)) : "…",
    drifts && !drifts.collapse && `in storey ${drifts.storey}${limit}`,
    pinned && (pinned.drifts ? peakWithStorey(pinned.drifts) : "…"),
  );
  figure(
    "#total-figure",
    "Total size",
    withUnits(totals(layout)),
    layout.count,
    pinned && withUnits(totals(pinned.layout)),
  );
  figure(
    "#damping-figure",
    "Added damping",
    damping ? withUnits(ratios(damping)) : "…",
    "of critical",
    pinned && (pinned.damping ? inWords(ratios(pinned.damping)) : "…"),
  );
}

/** Only a converged answer to the layout on the screen gives a verdict. */
export function showVerdict({ outcome, failure, search }, stage, first) {
  const waiting = search
    ? ["Designing…", "This is the best layout so far. It is checked when the search ends."]
    : ["Checking…", first ? COMPILING : "The verdict waits for converged time histories."];
  const [kind, headline, text] = {
    converged: [outcome?.state, outcome?.headline, outcome?.text],
    failed: ["failed", "There is no result", failure],
    stale: ["", "No verdict", "The results are not current. See the message at the top."],
  }[stage] ?? ["", ...waiting];
  $("#verdict").className = kind;
  $("#verdict").classList.toggle("cautioned", kind === "met" && outcome.cautioned);
  say($("#verdict h2"), headline);
  say($("#verdict p"), text);
}

const paragraphs = (texts, kind) => texts.map((text) => html("p", { class: kind }, text));
const remark = (title, texts, kind) => [html("h3", {}, title), paragraphs(texts, kind)];

export function showRemarks({ outcome, damping, notes }) {
  fill($("#notes"), notes?.length && remark("From the design", [notes.join(" ")]));
  fill(
    $("#remarks"),
    outcome?.warnings.length &&
      remark(`Warnings (${outcome.warnings.length})`, outcome.warnings, "warning"),
    outcome?.findings.map(([title, text]) => remark(title, [text])),
  );
  fill(
    $("#damping-text"),
    damping?.text && [
      remark("Added damping", [damping.text]),
      paragraphs(damping.warnings, "warning"),
    ],
  );
}

export function showSchedule(outcome, chosen, choose) {
  const key = JSON.stringify([outcome?.schedule, Boolean(outcome)]);
  if (key !== scheduled)
    fill(
      $("#schedule"),
      outcome &&
        (outcome.schedule
          ? table("Schedule, per damper", outcome.schedule, (n) => choose(outcome.places[n]))
          : html("p", { class: "quiet" }, "The schedule is empty. Add a damper, or press Design.")),
    );
  scheduled = key;
  $("#schedule")
    .querySelectorAll("tbody tr")
    .forEach((row, n) => {
      row.classList.toggle("chosen", samePlace(outcome.places[n], chosen));
    });
}

/** What was read from a pasted table, below the reader's warnings. */
export const pastedTable = (preview) => [
  paragraphs(preview.warnings, "warning"),
  table("What was read", preview, () => {}),
];

function table(caption, { columns, rows, notes }, chooseRow) {
  const cell = (tag, n, ...content) => html(tag, { class: columns[n].text && "text" }, content);
  const headings = columns.map(({ title, unit }, n) =>
    cell("th", n, title, unit && html("small", {}, raised(unit))),
  );
  const row = (cells, n) =>
    html(
      "tr",
      { onclick: () => chooseRow(n) },
      cells.map((text, k) => cell("td", k, text)),
    );
  const parts = [
    html("caption", {}, caption),
    html("thead", {}, html("tr", {}, headings)),
    html("tbody", {}, rows.map(row)),
  ];
  return [html("table", {}, parts), html("p", { class: "quiet notes" }, notes.join(" "))];
}
