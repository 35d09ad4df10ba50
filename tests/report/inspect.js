// Lists what is wrong with the page's layout, as JSON in <pre id="findings">.
const faults = [];
document.addEventListener("securitypolicyviolation", (event) =>
  faults.push(`request for ${event.blockedURI}`));

const beyond = (inner, outer, sides) => sides.some((side) =>
  (inner[side] - outer[side]) * (side === "left" || side === "top" ? -1 : 1) > 1);

// A line of text is taller than its letters, so boxes may touch by a fifth of that height.
function overlap(a, b) {
  const slack = 0.2 * Math.min(a.height, a.width, b.height, b.width);
  return Math.min(a.right, b.right) - Math.max(a.left, b.left) > slack &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > slack;
}

window.addEventListener("load", () => {
  const main = document.querySelector("main");
  for (const block of main.querySelectorAll("table, p, h1, h2, dd, li, figure")) {
    const box = block.getBoundingClientRect();
    const room = (block.closest(".table, section") ?? main).getBoundingClientRect();
    if (beyond(box, room, ["left", "right"]) || block.scrollWidth > block.clientWidth + 1) {
      faults.push(`overflow: ${block.textContent.trim().slice(0, 60)}`);
    }
  }
  let labels = 0;
  for (const figure of main.querySelectorAll("svg")) {
    const texts = [...figure.querySelectorAll("text")];
    const boxes = texts.map((text) => text.getBoundingClientRect());
    labels += boxes.filter((box) => box.width > 0).length;
    boxes.forEach((box, i) => {
      if (beyond(box, figure.getBoundingClientRect(), ["left", "right", "top", "bottom"])) {
        faults.push(`clipped: ${texts[i].textContent}`);
      }
      boxes.slice(0, i).forEach((other, j) => {
        if (overlap(box, other)) {
          faults.push(`overlap: ${texts[j].textContent} and ${texts[i].textContent}`);
        }
      });
    });
  }
  const findings = document.createElement("pre");
  findings.id = "findings";
  findings.textContent = JSON.stringify({ faults, labels });
  document.body.append(findings);
});
