// Drift by storey against the limit: a panel for the whole building, and one for each line.

import { $, fill, html, label, largest, line, path, rounded, svg, tickStep } from "./dom.js";

const MARGIN = { left: 40, top: 22, bottom: 34, gap: 14 };
const NARROWEST_PANEL = 84;
// Limits that differ more than this, as an isolator's does, need the drifts as shares of them.
const WIDE_LIMITS = 4;
const element = $("#drifts");
let shown;

export function setUpDrifts(choose) {
  element.onpointerdown = ({ target }) => {
    const { storey, line: at = null } = target.dataset;
    if (storey) choose({ storey: Number(storey), at });
  };
  new ResizeObserver(() => shown && showDrifts(...shown)).observe(element);
}

/** The lines that fit: the chosen one, and those that drift most. */
function panelsOf(profiles, chosen, room) {
  const [whole, ...lines] = profiles;
  const rank = (own) => (own.line === chosen?.at ? Infinity : largest(own.value));
  const kept = lines.toSorted((a, b) => rank(b) - rank(a)).slice(0, room - 1);
  return lines.length > 1 ? [whole, ...lines.filter((own) => kept.includes(own))] : [whole];
}

export function showDrifts(drifts, bare, pinned, chosen) {
  shown = [drifts, bare, pinned, chosen];
  const { width, height } = element.getBoundingClientRect();
  // Behind the start screen, the chart has no size.
  if (!drifts || !height) return fill(element);
  const { limit, profiles, units } = drifts;
  const panels = panelsOf(
    profiles,
    chosen,
    Math.max(Math.floor((width - MARGIN.left) / NARROWEST_PANEL), 2),
  );
  const storeys = profiles[0].value.length;
  const bearings = units.map((unit) => unit !== "%");
  const relative =
    limit && (bearings.includes(true) || largest(limit) > WIDE_LIMITS * Math.min(...limit));
  // The travel of bearings is a length, which has no place on an axis of percent.
  const scaled = (values) =>
    values?.map((value, n) => {
      if (relative) return value && value / limit[n];
      return bearings[n] ? null : value;
    });
  const sameLine = (other, { line: name }) =>
    other?.profiles.find((own) => own.line === name)?.value;

  // The bare frame and the limit set the scale, so that it stays still while a slider moves.
  const spans = [
    profiles[0].most,
    bare?.profiles[0].value,
    pinned?.profiles[0].value,
    limit?.map((v) => 1.25 * v),
  ];
  const span = largest(spans.flatMap((values) => scaled(values) ?? [])) || 1;
  const panelWidth = (width - MARGIN.left) / panels.length - MARGIN.gap;
  const end = tickStep(span, 10) * Math.ceil((1.02 * span) / tickStep(span, 10));
  const step = tickStep(end, Math.max(panelWidth / 36, 2.5));
  const y = (level) =>
    height - MARGIN.bottom - (level * (height - MARGIN.top - MARGIN.bottom)) / storeys;

  function panel(profile, index) {
    const left = MARGIN.left + index * (panelWidth + MARGIN.gap);
    const x = (value) => left + (panelWidth * value) / end;
    const curve = (kind, values) =>
      values && svg("path", { class: `curve ${kind}`, d: steps(scaled(values), x, y) });
    const [least, most, value, allowed] = [profile.least, profile.most, profile.value, limit].map(
      scaled,
    );
    const box = (n, from, to) =>
      `${path([
        [x(from), y(n)],
        [x(to), y(n)],
        [x(to), y(n + 1)],
        [x(from), y(n + 1)],
      ])}Z`;
    const boxes = (kind, make) =>
      svg("path", { class: kind, d: value.map(make).filter(Boolean).join("") });
    const ticks = Array.from({ length: Math.floor(end / step + 1e-9) + 1 }, (_, n) =>
      rounded(n * step),
    );
    const own = chosen && (profile.line === chosen.at || panels.length === 1);
    const title = profile.line ?? (panels.length > 1 ? "Overall" : "Drift by storey");
    return svg(
      "g",
      { "data-profile": profile.line ?? "" },
      label(left, 9, shortened(title, panelWidth / 7), "start", "title"),
      own && svg("path", { class: "row", d: box(chosen.storey - 1, 0, end) }),
      ticks.map((tick) => [
        line(tick ? "grid" : "axis", [x(tick), y(0)], [x(tick), y(storeys)]),
        (x(tick) < left + panelWidth - 4 || index === panels.length - 1) &&
          label(x(tick), y(0) + 10, tick),
      ]),
      line("axis", [x(0), y(0)], [x(end), y(0)]),
      boxes("range", (_, n) => least[n] !== null && box(n, least[n], most[n] ?? end)),
      curve("bare", sameLine(bare, profile)),
      curve("limit", limit),
      curve("pinned", sameLine(pinned, profile)),
      curve("current", profile.value),
      value.map(
        (drift, n) =>
          drift > drifts.met_up_to * allowed?.[n] &&
          svg("circle", {
            class: "over",
            cx: x(drift),
            cy: y(n + 0.5),
            r: Math.min(3, (y(0) - y(1)) / 3),
          }),
      ),
      profile.value.map((drift, n) => {
        const named = (peak) => (peak === null ? "collapse" : `${rounded(peak)}${units[n]}`);
        const range = `records from ${named(profile.least[n])} to ${named(profile.most[n])}`;
        const text = drift === null ? "no value" : `${named(drift)}, ${range}`;
        const data = { "data-storey": n + 1, "data-line": profile.line, "data-drift": drift };
        return svg(
          "path",
          { d: box(n, 0, end), fill: "transparent", ...data },
          svg("title", {}, `Storey ${n + 1}: ${text}`),
        );
      }),
    );
  }

  const every = tickStep(storeys, Math.min((y(0) - y(storeys)) / 18, storeys)) || 1;
  const hidden = profiles.length > 2 ? profiles.length - panels.length : 0;
  const axis =
    (relative ? "Drift, as a ratio to its limit" : "Drift (% of storey height)") +
    (hidden ? `, for ${panels.length - 1} of ${profiles.length - 1} lines` : "");
  fill(
    element,
    panels.map(panel),
    profiles[0].value.map(
      (_, n) => (n + 1) % every === 0 && label(MARGIN.left - 7, y(n + 0.5), n + 1, "end"),
    ),
    svg("g", { transform: `translate(7 ${y(storeys / 2)}) rotate(-90)` }, label(0, 0, "Storey")),
    label((width + MARGIN.left) / 2, height - 8, axis),
    drifts.collapse &&
      label(
        (width + MARGIN.left) / 2,
        y(storeys / 2),
        "The frame collapses, so there are no peaks.",
        "middle",
        "title label",
      ),
  );
  showLegend(drifts, bare, pinned);
}

/** A value for each storey as a staircase, with gaps where there is none. */
function steps(values, x, y) {
  const piece = (value, n) => {
    const start = values[n - 1] == null ? "M" : "L";
    return value === null ? "" : `${start}${x(value)} ${y(n)}V${y(n + 1)}`;
  };
  return values.map(piece).join("");
}

const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function showLegend(drifts, bare, pinned) {
  const { least, most } = drifts.profiles[0];
  const entry = (kind, text, d = "M0 5H22") =>
    html("span", {}, svg("svg", {}, svg("path", { class: kind, d })), text);
  fill(
    $("#legend"),
    entry("curve", drifts.statistic[0].toUpperCase() + drifts.statistic.slice(1)),
    least.some((value, n) => value !== most[n]) && entry("range", "Their range", "M0 0H22V10H0Z"),
    drifts.limit && entry("curve limit", "Limit"),
    bare && entry("curve bare", "No dampers"),
    pinned && entry("curve pinned", "Pinned"),
  );
}
