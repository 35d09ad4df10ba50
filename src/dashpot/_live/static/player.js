// Playing one record: the bare and the damped building side by side, and a damper's loop.

import { currentView } from "./building.js";
import {
  $,
  fill,
  html,
  label,
  largest,
  line,
  rounded,
  samePlace,
  say,
  settle,
  svg,
  tickStep,
} from "./dom.js";
import { link, send } from "./link.js";
import { camera, onDrag, scene } from "./scene.js";

// The largest motion is drawn this long, as a share of a drawing's width.
const SWAY = 0.12;
// As many as page.css has.
const LOOP_COLOURS = 3;
const [dialog, slider] = [$("#player"), $("#time")];
let record, view, places, revision, time, playing, request, animation;

export function setUpPlayer() {
  $("#motion").onchange = () => load(0);
  $("#looped").onchange = () => load(time);
  $("#pause").onclick = () => play(!playing);
  slider.oninput = () => {
    if (!record) return;
    play(false);
    time = (slider.value / slider.max) * record.duration;
    draw();
  };
  dialog.onclose = () => play(false);
  for (const drawing of [$("#bare"), $("#damped")]) {
    onDrag(drawing, (angle) => {
      if (!link.shape.plane) view = { turn: view.turn + angle, line: null };
      draw();
    });
  }
  new ResizeObserver(draw).observe(dialog);
}

export function openPlayer(outcome, chosen) {
  const { dampers } = link.state.layout;
  places = link.shape.places.filter((place) => dampers.some((damper) => samePlace(damper, place)));
  const options = (names, selected) =>
    names.map((name, n) => html("option", { selected: n === selected }, name));
  fill($("#motion"), options(outcome.motions, outcome.worst));
  $("#estimated").hidden = !outcome.estimated;
  fill(
    $("#looped"),
    options(
      places.map(({ name }) => name),
      places.indexOf(chosen),
    ),
  );
  $("#looped").disabled = !places.length;
  [view, revision] = [currentView(), link.state.revision];
  dialog.showModal();
  load(0);
}

/** The motion of an earlier layout must not go on playing. */
export function closePlayerIfStale(stale) {
  if (dialog.open && (stale || link.state.revision !== revision)) dialog.close();
}

async function load(from) {
  play(false);
  record = null;
  $("#stage").classList.add("stale");
  const { at = null, storey = null } = places[$("#looped").selectedIndex] ?? {};
  const own = (request = send("play", { motion: $("#motion").selectedIndex, at, storey }));
  const reply = await own;
  if (own !== request || !settle(reply, $("#player .error"))) return;
  $("#stage").classList.remove("stale");
  [record, time] = [reply.playback, from];
  record.sway = largest([record.bare, record.damped].map(largestSway));
  slider.max = record.bare.floors.length - 1;
  draw();
  play(dialog.open && !matchMedia("(prefers-reduced-motion: reduce)").matches);
}

function play(on) {
  playing = on && Boolean(record);
  say($("#pause"), playing ? "Pause" : "Play");
  cancelAnimationFrame(animation);
  if (!playing) return;
  const start = performance.now() - 1000 * (time < record.duration ? time : 0);
  const tick = () => {
    time = Math.min((performance.now() - start) / 1000, record.duration);
    draw();
    if (time < record.duration) animation = requestAnimationFrame(tick);
    else play(false);
  };
  tick();
}

/** A floor's motion at a point. `floors` holds x, y and the twist about the origin, for each. */
function floorMotion(floors, floor, [x, y]) {
  const [u, v, twist] = floor ? floors.slice(3 * floor - 3, 3 * floor) : [0, 0, 0];
  return [u - twist * y, v + twist * x];
}

function largestSway({ floors }) {
  const { outlines } = link.shape;
  const sway = (own) =>
    outlines.flatMap((outline, n) =>
      outline.map((corner) => Math.hypot(...floorMotion(own, n + 1, corner))),
    );
  return largest(floors.map((own) => largest(sway(own))));
}

/** Moves a point with the floors above and below it. */
function displaced(floors, factor) {
  const { levels } = link.shape;
  return ([x, y, z]) => {
    const above =
      z > levels.at(-1)
        ? levels.length - 1
        : Math.max(
            levels.findIndex((level) => level >= z),
            1,
          );
    const share = Math.min(
      Math.max((z - levels[above - 1]) / (levels[above] - levels[above - 1]), 0),
      1,
    );
    const [low, high] = [above - 1, above].map((floor) => floorMotion(floors, floor, [x, y]));
    const motion = (axis) => factor * (low[axis] + share * (high[axis] - low[axis]));
    return [x + motion(0), y + motion(1), z];
  };
}

function draw() {
  if (!record || !dialog.open) return;
  const frame = Math.round((time / record.duration) * slider.max);
  const width = $("#bare").getBoundingClientRect().width;
  const lens = camera(link.shape, view, $("#bare"), 1.1 * SWAY * width);
  const factor = rounded((SWAY * width) / lens.across / (record.sway || 1), 1);
  for (const name of ["bare", "damped"]) {
    const { floors, peak } = record[name];
    // After a collapse there are no values, so the building stays where it last was.
    const last = floors.findLastIndex((own, n) => n <= frame && own[0] !== null);
    const dampers = name === "bare" ? [] : link.state.layout.dampers;
    const chosen = dampers.length ? places[$("#looped").selectedIndex] : null;
    fill(
      $(`#${name}`),
      scene(link.shape, view, lens, dampers, { moved: displaced(floors[last], factor), chosen }),
    );
    say(
      $(`#${name}-peak`),
      peak[frame] === null
        ? "It has collapsed"
        : `Largest drift so far: ${peak[frame].toFixed(2)}%`,
    );
  }
  drawLoop(frame);
  drawGround(frame);
  slider.value = frame;
  say($("#clock"), `${time.toFixed(1)} s`);
  say($("#magnified"), `Motion is drawn at a scale of ${factor} : 1.`);
}

/** The whole curve in grey, and in colour as far as it has come. */
const trace = (points, frame) => [
  line("curve later", ...points),
  line("curve thin", ...points.slice(0, frame + 1)),
];

function drawLoop(frame) {
  const { width, height } = $("#loop").getBoundingClientRect();
  const [cx, cy, half] = [width / 2 + 22, height / 2 - 14, Math.min(width - 76, height - 60) / 2];
  if (!record.loops.length)
    return fill($("#loop"), label(width / 2, cy, "There is no damper yet."));
  const [stroke, force] = ["stroke", "force"].map(
    (key) => 1.05 * largest(record.loops.flatMap((loop) => loop[key].map(Math.abs))) || 1,
  );
  const at = (s, f) => [cx + (half * s) / stroke, cy - (half * f) / force];
  const ticks = (span) =>
    [-2, -1, 0, 1, 2]
      .map((n) => rounded(n * tickStep(span, 2.9)))
      .filter((tick) => Math.abs(tick) <= span);
  fill(
    $("#loop"),
    ticks(stroke).map((s) => [
      line(s ? "grid" : "axis", at(s, -force), at(s, force)),
      label(at(s, 0)[0], cy + half + 11, s),
    ]),
    ticks(force).map((f) => [
      line(f ? "grid" : "axis", at(-stroke, f), at(stroke, f)),
      label(cx - half - 5, at(0, f)[1], f, "end"),
    ]),
    label(cx, cy + half + 28, `Stroke (${record.units.stroke})`),
    label(cx - half - 40, cy - half - 12, `Force (${record.units.force})`, "start"),
    record.loops.map((loop, number) => {
      const points = loop.stroke.flatMap((s, n) => (s === null ? [] : [at(s, loop.force[n])]));
      const reached = (frame * (loop.stroke.length - 1)) / slider.max;
      const [x, y] = points[reached] ?? points.at(-1);
      return svg(
        "g",
        { class: `loop-${number % LOOP_COLOURS}` },
        trace(points, reached),
        svg("circle", { class: "now", cx: x, cy: y, r: 3.5 }),
        record.loops.length > 1 &&
          label(cx + half, cy - half - 12 + 14 * number, loop.name, "end", "label key"),
      );
    }),
  );
}

function drawGround(frame) {
  const { width, height } = $("#ground").getBoundingClientRect();
  const most = largest(record.ground.flat().map(Math.abs)) || 1;
  const band = height / record.ground.length;
  const points = (values, row) =>
    values.map((value, n) => [
      8 + ((width - 16) * n) / slider.max,
      band * (row + 0.5 - value / most / 2),
    ]);
  const text = `Ground acceleration${record.ground.length > 1 ? ", both components" : ""}`;
  fill(
    $("#ground"),
    record.ground.map((values, row) => trace(points(values, row), frame)),
    label(width - 8, 6, text, "end", "label"),
  );
}
