// The dampers at the chosen place: adding, resizing and removing them.

import { deviceRefusal } from "./design.js";
import { $, fill, html, offer, onEntry, raised, rounded, samePlace, say, settle } from "./dom.js";
import { link, send } from "./link.js";

// A key, or a step of the slider, changes a size by these factors.
const [KEY_FACTOR, SLIDER_FACTOR] = [1.1, 1.02];
// The slider reaches this many steps to each side: about ten times larger or smaller.
const SLIDER_STEPS = 116;
const message = $("#place-error");
let place, here, closed, built;
let editors = [];

const newGesture = () => `${performance.now()}`;

/** Queue a command for the chosen place. In its turn, `valuesFor` gets the dampers that are there. */
async function pressed(name, valuesFor) {
  const where = { at: place.at, storey: place.storey };
  const reply = await send(name, ({ layout }) => {
    const values = valuesFor(layout.dampers.filter((damper) => samePlace(damper, where)));
    return values && { ...where, ...values };
  });
  settle(reply, message);
}

const add = (hasRoom) => pressed("add", (found) => hasRoom(found) && { error: deviceRefusal() });
const allExisting = (dampers) => dampers.every((damper) => damper.existing);

function nearest(products, size) {
  const gaps = products.map((product) => Math.abs(product - size));
  return gaps.indexOf(Math.min(...gaps));
}

function stepped(dampers, sign) {
  const { size, products } = dampers.at(-1) ?? {};
  if (!size) return null;
  const next = products.length
    ? products[nearest(products, size) + sign]
    : rounded(size * KEY_FACTOR ** sign);
  return next && { number: dampers.length - 1, key: "size", text: `${next}` };
}

/** What the keys do in the drawing. They act on the last damper at the place. */
export function act(action) {
  if (!place || link.state.search) return;
  if (action === "add") add((found) => !found.length);
  else if (action === "forbid") pressed("forbid", () => ({}));
  else if (action === "remove") {
    pressed("remove", (found) => found.length && { number: found.length - 1 });
  } else {
    resetInspector();
    pressed("edit", (found) => stepped(found, action === "larger" ? 1 : -1));
  }
}

/** Drop typing that was refused, as an undo should. */
export function resetInspector() {
  const inputs = $("#dampers").querySelectorAll("[aria-invalid='true']");
  for (const input of inputs) delete input.dataset.typed;
  settle({}, message, ...inputs);
}

export function showInspector(chosen, dampers, forbidden, disabled) {
  [place, here] = [chosen, dampers.filter((damper) => samePlace(damper, chosen))];
  const kinds = here.map(({ type, unit, existing, products }) => [type, unit, existing, products]);
  closed = forbidden.some((each) => samePlace(each, chosen));
  Object.assign($("#forbid"), { hidden: !place, disabled, onclick: () => act("forbid") });
  say($("#forbid"), closed ? "Allow dampers" : "Forbid dampers");
  const key = JSON.stringify([place?.name, kinds, closed]);
  if (key !== built) build();
  built = key;
  editors.forEach((editor, number) => editor.show(here[number]));
  $("#dampers").inert = disabled;
}

function build() {
  const focused = $("#dampers").contains(document.activeElement);
  const help =
    "Click a bay in the drawing. Or use the arrow keys there: Enter adds a damper, + and − resize it, Delete removes it, and X forbids the place.";
  const none = link.shape.places.length
    ? help
    : "This model has no bays for dampers. Add [[model.bays]] to the project, and import it again.";
  const addButton = html(
    "button",
    { id: "add", class: !here.length && "primary", onclick: () => add(allExisting) },
    here.length ? "Add a new damper" : "Add a damper",
  );
  editors = here.map(editorOf);
  say($("#place"), place?.name ?? "Choose a place");
  say(message, "");
  fill(
    $("#dampers"),
    editors.map((editor) => editor.element),
    place && !closed && allExisting(here) && addButton,
    (closed || !place) && html("p", { class: "quiet" }, closed ? "A design puts no dampers here." : none),
  );
  if (focused) $("#dampers :is(input, button)")?.focus();
}

function editorOf(first, number) {
  const { products, at, storey } = first;
  // A field can be entered by the click that chooses another place, so it names its own.
  const edit = (values) => send("edit", { at, storey, number, ...values });
  const [size, count] = ["size", "count"].map((name) =>
    html("input", { name, inputmode: "decimal" }),
  );
  const range = products.length
    ? { min: 0, max: products.length - 1 }
    : { min: -SLIDER_STEPS, max: SLIDER_STEPS };
  const slider = html("input", { type: "range", "aria-label": "Size per damper", ...range });
  let [middle, gesture] = [first.size, null];

  const sizeAt = (position) => products[position] ?? rounded(middle * SLIDER_FACTOR ** position);
  function positionOf(value) {
    if (products.length) return nearest(products, value);
    return Math.round(Math.log(value / middle) / Math.log(SLIDER_FACTOR));
  }
  async function resize(value) {
    delete size.dataset.typed;
    size.value = value;
    settle(await edit({ key: "size", text: `${value}`, gesture }), message, size);
  }
  slider.addEventListener("input", () => {
    gesture ??= newGesture();
    resize(sizeAt(Number(slider.value)));
  });
  // A drag that ends where it began gives no change event.
  slider.onchange = slider.onpointerup = slider.onpointercancel = () => (gesture = null);
  for (const input of [size, count]) {
    onEntry(input, message, (text) => edit({ key: input.name, text }));
  }

  const sized = first.size !== null;
  // After an earlier removal, this number would be another damper's.
  const shown = here.length;
  const onclick = () => pressed("remove", (found) => found.length >= shown && { number });
  const remove = html("button", { onclick }, "Remove");
  const kind = `${first.type}${first.existing ? ", existing: Design keeps it" : ""}`;
  return {
    element: html(
      "div",
      { class: "damper" },
      sized && slider,
      html(
        "div",
        { class: "fields" },
        sized && html("label", {}, "Size", size, html("span", {}, raised(first.unit))),
        html("label", {}, "Count", count),
      ),
      html("div", { class: "fields" }, html("span", { class: "quiet" }, kind), remove),
    ),
    show(damper) {
      if (link.editing && count.value) return;
      offer(count, damper.count);
      if (!sized) return;
      offer(size, damper.size);
      slider.setAttribute("aria-valuetext", `${damper.size} ${damper.unit}`);
      if (gesture) return;
      if (Math.abs(positionOf(damper.size)) >= SLIDER_STEPS) middle = damper.size;
      slider.value = positionOf(damper.size);
    },
  };
}
