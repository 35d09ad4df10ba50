// The building on the page: choosing a view, and a place by mouse or keyboard.

import { $, fill, html, label, say } from "./dom.js";
import { camera, lineView, onDrag, scene, storeyLabels, wholeView } from "./scene.js";

const TURN_STEP = Math.PI / 12;
const element = $("#building");
let shape, view, dampers, forbidden, chosen, drawn, unchoose;

export const currentView = () => view;

/** `choose` gets a place. `act` gets "add", "remove", "larger", "smaller" or "forbid". */
export function setUpBuilding(choose, act) {
  unchoose = () => choose(null);
  onDrag(element, turn, ({ target, shiftKey }) => {
    const index = target.closest("[data-place]")?.dataset.place;
    choose(shape.places[index] ?? null);
    if (shiftKey) act("forbid");
  });
  element.ondblclick = (event) => event.shiftKey || act("add");
  const keys = {
    ArrowUp: () => choose(neighbour(0, 1)),
    ArrowDown: () => choose(neighbour(0, -1)),
    ArrowLeft: () => choose(neighbour(-1, 0)),
    ArrowRight: () => choose(neighbour(1, 0)),
    Escape: () => choose(null),
    Enter: () => act("add"),
    Delete: () => act("remove"),
    Backspace: () => act("remove"),
    "+": () => act("larger"),
    "=": () => act("larger"),
    "-": () => act("smaller"),
    x: () => act("forbid"),
    X: () => act("forbid"),
    ",": () => turn(-TURN_STEP),
    ".": () => turn(TURN_STEP),
  };
  element.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  new ResizeObserver(() => shape && draw()).observe(element);
}

export function showBuilding(newShape, newDampers, newForbidden, newChosen) {
  const other = newShape.id !== shape?.id;
  if (
    other &&
    (newShape.plane !== shape?.plane || (view.line && !newShape.lines.includes(view.line)))
  ) {
    view = wholeView(newShape);
  }
  if (view.line && newChosen && newChosen !== chosen) view = lineView(newShape, newChosen.at);
  [shape, dampers, forbidden, chosen] = [newShape, newDampers, newForbidden, newChosen];
  if (other) showViews();
  const key = JSON.stringify([shape.id, dampers, forbidden, chosen, view]);
  if (key !== drawn) draw();
  drawn = key;
}

/** The next place up or down the line, or the nearest one on the next line. */
function neighbour(lines, storeys) {
  if (!chosen) return shape.places.find((place) => !view.line || place.at === view.line) ?? null;
  const count = shape.lines.length;
  const at = count ? shape.lines[(shape.lines.indexOf(chosen.at) + lines + count) % count] : null;
  const rise = (place) => place.storey - chosen.storey;
  const found = shape.places.filter(
    (own) => own.at === at && (!storeys || rise(own) * storeys > 0),
  );
  return found.toSorted((a, b) => Math.abs(rise(a)) - Math.abs(rise(b)))[0] ?? chosen;
}

function turn(angle) {
  if (shape.plane) return;
  view = { turn: view.turn + angle, line: null };
  draw();
}

function showViews() {
  const chip = (name) => {
    const onclick = () => {
      view = name === null ? wholeView(shape) : lineView(shape, name);
      // The keys must not act on a place that is out of sight.
      if (name !== null && chosen?.at !== name) unchoose();
      draw();
    };
    return html("button", { onclick, "data-line": name }, name ?? "3D");
  };
  fill($("#views"), !shape.plane && [null, ...shape.lines].map(chip));
}

/** Each line's name, below its lowest place. */
function lineLabels(lens) {
  return shape.lines.map((name) => {
    const [a, b] = shape.places.find((place) => place.at === name).ends;
    const [x, y, depth] = lens.project([
      (a[0] + b[0]) / 2,
      (a[1] + b[1]) / 2,
      Math.min(a[2], b[2]),
    ]);
    return depth < 0 && label(x, y + 14, name.slice(0, 16), "middle", "label");
  });
}

function draw() {
  const lens = camera(shape, view, element, shape.plane || view.line ? undefined : 12);
  const structure = scene(shape, view, lens, dampers, { chosen, forbidden, bays: true });
  fill(element, structure, lens.flat ? storeyLabels(shape, lens) : lineLabels(lens));
  for (const chip of $("#views").children) {
    chip.setAttribute("aria-pressed", (chip.dataset.line ?? null) === view.line);
  }
  const hints = [
    !shape.plane && "Drag to turn.",
    shape.schematic && "The bays are schematic.",
    forbidden.length && "Grey is forbidden.",
    lens.across > 1.05 * lens.up && "Drawn wider than it is.",
  ];
  say($("#hint"), hints.filter(Boolean).join(" "));
}
