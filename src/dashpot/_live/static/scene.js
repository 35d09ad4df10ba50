// Drawing a structure from its shape, at rest or displaced. Points are [x, y, z] in m, z up.

import { label, largest, line, path, rounded, samePlace, svg } from "./dom.js";

const TILT = 0.36;
// A slender building is drawn wider, to this share of the width, so that its bays can be clicked.
const LEAST_WIDTH = 0.6;
// A floor's depth takes at most this share of the height in a slender building.
const MOST_DEPTH = 0.1;
// A member within this distance of a line's plane belongs to its elevation, in m.
const IN_PLANE = 0.5;
// The height of a label in px, and the width of a digit over its height.
const LETTERS = { height: 11, aspect: 0.66 };
const MARGIN = { x: 34, y: 14 };

export const wholeView = (shape) => ({ turn: shape.plane ? 0 : -0.55, line: null });

/** The elevation of one line, seen square on. */
export function lineView(shape, name) {
  const [a, b] = shape.places.find((place) => place.at === name).ends;
  const sign = b[0] - a[0] < -1e-6 || (b[0] - a[0] < 1e-6 && b[1] < a[1]) ? -1 : 1;
  return { turn: -Math.atan2(sign * (b[1] - a[1]), sign * (b[0] - a[0])), line: name };
}

/** Fits the structure into an element. `project` gives [x, y] on the screen, and the depth. */
export function camera(shape, view, element, margin = MARGIN.x) {
  const { width, height } = element.getBoundingClientRect();
  const plan = [...shape.outlines.flat(), ...shape.places.flatMap((place) => place.ends)];
  const middle = (values) => (Math.min(...values) + Math.max(...values)) / 2;
  const centre = [0, 1].map((axis) => middle(plan.map((point) => point[axis])));
  const [cos, sin] = [Math.cos(view.turn), Math.sin(view.turn)];
  const turned = ([x, y]) => [
    (x - centre[0]) * cos - (y - centre[1]) * sin,
    (x - centre[0]) * sin + (y - centre[1]) * cos,
  ];
  const flat = shape.plane || view.line !== null;
  // A view that turns is fitted to the circle around the plan, so that its size does not change.
  const reach = plan.map(turned).map(([x, y]) => (flat ? Math.abs(x) : Math.hypot(x, y)));
  const [radius, top] = [largest(reach) || 1, shape.levels.at(-1)];
  const [room, tall] = [Math.max(width - 2 * margin, 1), Math.max(height - 2 * MARGIN.y, 1)];
  let depth = flat ? 0 : TILT;
  let up = Math.min(room / (2 * radius), tall / (top + 2 * radius * depth));
  const across = Math.max(up, (LEAST_WIDTH * room) / (2 * radius));
  depth *= up;
  if (across > up && !flat) {
    depth = Math.min(TILT * across, Math.max(depth, (MOST_DEPTH * tall) / (2 * radius)));
    up = (tall - 2 * radius * depth) / top;
  }
  const project = (point) => {
    const [x, y] = turned(point);
    return [width / 2 + across * x, height / 2 + up * (top / 2 - point[2]) - depth * y, y];
  };
  return { project, flat, up, across, left: width / 2 - across * radius };
}

/** The frame and the dampers. `moved` displaces a point, and `chosen` marks a place. */
export function scene(shape, view, lens, dampers, options) {
  const { moved = (point) => point, chosen, forbidden = [], bays } = options;
  const at = (point) => lens.project(moved(point));
  const places = shape.places.filter((place) => view.line === null || place.at === view.line);
  const inView = (point) =>
    view.line === null ||
    Math.abs(lens.project(point)[2] - lens.project(places[0].ends[0])[2]) < IN_PLANE;
  const floor = (kind, outline, z) =>
    svg("path", { class: kind, d: `${path(outline.map(([x, y]) => at([x, y, z])))}Z` });
  const members = shape.members.filter((ends) => ends.every(inView));
  const depth = (place) => lens.project(place.ends[0])[2] + lens.project(place.ends[1])[2];

  function drawPlace(place) {
    const own = dampers.filter((damper) => samePlace(damper, place));
    const [[a, b], levels] = [place.ends, shape.levels.slice(place.storey - 1, place.storey + 1)];
    const corners = [
      [a, 0],
      [b, 0],
      [b, 1],
      [a, 1],
    ].map(([[x, y], n]) => at([x, y, levels[n]]));
    const kinds = [
      "place",
      samePlace(place, chosen) && "chosen",
      forbidden.some((each) => samePlace(each, place)) && "forbidden",
      !lens.flat && depth(place) > 0 && "behind",
      own.length && own.every((damper) => damper.existing) && "existing",
    ];
    return svg(
      "g",
      { class: kinds.filter(Boolean).join(" "), "data-place": shape.places.indexOf(place) },
      bays && svg("title", {}, place.name),
      (bays || samePlace(place, chosen)) && svg("path", { class: "bay", d: `${path(corners)}Z` }),
      own.length && brace(at(a), at(b), largest(own.map((damper) => damper.share)), corners),
      bays && lens.flat && own.length && sizeLabel(own, corners),
    );
  }

  const drawing = svg(
    "g",
    { class: lens.flat && "flat" },
    floor("base", shape.outlines[0], 0),
    shape.outlines.map((outline, n) => floor("slab", outline, shape.levels[n + 1])),
    svg("path", { class: "members", d: members.map((ends) => path(ends.map(at))).join("") }),
    places.toSorted((a, b) => depth(b) - depth(a)).map(drawPlace),
  );
  // Many floors are drawn paler, so that the dampers still stand out.
  drawing.style.setProperty("--ink-share", Math.min(Math.sqrt(8 / shape.outlines.length), 1));
  return drawing;
}

const storeyPixels = (corners) => Math.abs(corners[3][1] - corners[0][1]);

/** A brace with a cylinder, whose thickness tells the size. */
function brace(a, b, share, corners) {
  const along = (t) => [0, 1].map((axis) => a[axis] + t * (b[axis] - a[axis]));
  const cylinder = line("brace", along(0.33), along(0.67));
  cylinder.style.strokeWidth = 2.5 + Math.min(10, 0.35 * storeyPixels(corners)) * Math.sqrt(share);
  return [line("brace", a, b), cylinder];
}

/** The sizes, at the top of their bay. Letters shrink until the text fits between its sides. */
function sizeLabel(dampers, corners) {
  if (storeyPixels(corners) < LETTERS.height) return null;
  const named = ({ count, size, type }) =>
    `${count > 1 ? `${count} × ` : ""}${size ? rounded(size, 4) : type}`;
  const text = dampers.map(named).join(" + ");
  const [left, right] = [corners[0][0], corners[1][0]];
  const y = corners[3][1] + Math.min(LETTERS.height, storeyPixels(corners) / 2);
  const element = label((left + right) / 2, y, text, "middle", "label");
  const fitting = Math.abs(right - left) / (LETTERS.aspect * text.length);
  element.style.fontSize = `${Math.min(LETTERS.height, fitting)}px`;
  return element;
}

/** Storey numbers beside an elevation, as many as fit. */
export function storeyLabels(shape, lens) {
  const storeys = shape.levels.length - 1;
  const every = [1, 2, 5, 10, 20, 50].find(
    (n) => (n * lens.up * shape.levels.at(-1)) / storeys > 15,
  );
  return shape.levels.slice(1).map((level, n) => {
    const y = lens.project([0, 0, (level + shape.levels[n]) / 2])[1];
    return (n + 1) % every === 0 && label(lens.left - 9, y, n + 1, "end");
  });
}

/** Turn a view by dragging. A press that hardly moves is a click on what was under it. */
export function onDrag(element, turn, click = () => {}) {
  element.onpointerdown = (down) => {
    let [x, dragged] = [down.clientX, false];
    element.setPointerCapture(down.pointerId);
    element.onpointermove = (move) => {
      dragged ||= Math.abs(move.clientX - x) > 4;
      if (dragged) turn((move.clientX - x) / 120);
      if (dragged) x = move.clientX;
    };
    element.onpointerup = () => dragged || click(down);
    element.onlostpointercapture = () => (element.onpointermove = element.onpointerup = null);
  };
}
