// The plan's positions: taken ones filled, the rest hollow, and the next one named.
import { make, notice, plural } from "./dom.js";

const NAMES_SHOWN = 200;

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const place = ({ x, y }) => `x ${x.toFixed(4)}, y ${y.toFixed(4)} mm`;
const named = (position) =>
  `${position.lacks[0]}${position.lacks.length > 1 ? ` (+${position.lacks.length - 1})` : ""}`;

function map(positions, next) {
  const [width, height, rim] = [210, 84, 8];
  const [[left, right], [bottom, top]] = ["x", "y"].map((axis) =>
    [Math.min, Math.max].map((end) => end(...positions.map((each) => each[axis]))),
  );
  const zoom = Math.min((width - 2 * rim) / (right - left), (height - 2 * rim) / (top - bottom), 1e6);
  const marks = positions.map((each) => {
    const [cx, cy] = [
      width / 2 + zoom * (each.x - (left + right) / 2),
      height / 2 - zoom * (each.y - (bottom + top) / 2),
    ];
    const look = each === next ? { r: 5.5, stroke: "#c77700", "stroke-width": 2.5 } : { r: 2.5, stroke: "#1f4e79" };
    return shape(
      "circle",
      { cx, cy, fill: each.lacks.length ? "none" : "#1f4e79", ...look },
      shape("title", {}, place(each)),
    );
  });
  return shape(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Map of the positions" },
    ...marks,
  );
}

export function planShown(plan, open) {
  if (!plan) return [];
  if (plan.problem) return [notice("fault", "Positions.", plan.problem)];
  const due = plan.positions.filter((each) => each.lacks.length);
  const rows = due
    .slice(0, NAMES_SHOWN)
    .map((each) => make("p", { className: "quiet" }, `${named(each)}: ${place(each)}`));
  return [
    make("strong", {}, `${plan.positions.length - due.length} of ${plural(plan.positions.length, "position")} taken`),
    map(plan.positions, due[0]),
    make("p", { className: "quiet" }, "● taken, ○ still to take"),
    due.length && make("p", {}, `Next: ${named(due[0])}`, make("br"), place(due[0])),
    due.length && make("details", { open }, make("summary", {}, `${due.length} still to take`), rows),
    !plan.named && notice("advice", "", `To use ${plan.file} in a run, choose it as Positions under Set up.`),
  ].filter(Boolean);
}
