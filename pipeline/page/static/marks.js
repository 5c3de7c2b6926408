// What is drawn over a frame. Whatever was left out is crossed or dashed, as well as orange.

const [USED, LEFT_OUT, CHOSEN, REGION] = ["#00d69a", "#ff6a3d", "#ffd21f", "#6db9ff"];
const LABEL_SPACING_PX = 42;

export const middleOf = (points) =>
  [0, 1].map((axis) => points.reduce((sum, each) => sum + each[axis], 0) / points.length);

// The place of the dot or line that is nearest to a point, or -1.
export function featureAt(frame, [u, v]) {
  const fromLine = ({ ends: [[u0, v0], [u1, v1]] }) =>
    Math.abs((u - u0) * (v1 - v0) - (v - v0) * (u1 - u0)) / Math.hypot(u1 - u0, v1 - v0);
  const apart = [...frame.dots.map((dot) => Math.hypot(dot[0] - u, dot[1] - v)), ...frame.lines.map(fromLine)];
  return apart.reduce((best, each, place) => (best < 0 || each < apart[best] ? place : best), -1);
}

function stroke(context, colour, width, trace, dash = []) {
  context.beginPath();
  trace();
  context.setLineDash(dash);
  // On a dark rim, a mark shows on any ground.
  for (const [strokeStyle, lineWidth] of [
    ["#0009", width + 1.5],
    [colour, width],
  ])
    Object.assign(context, { strokeStyle, lineWidth }).stroke();
}

function path(context, points, closed = true) {
  context.moveTo(...points[0]);
  for (const point of points.slice(1)) context.lineTo(...point);
  if (closed) context.closePath();
}

function label(context, text, [x, y], strong) {
  Object.assign(context, {
    font: `${strong ? "bold " : ""}13px system-ui, sans-serif`,
    textAlign: "center",
    textBaseline: "middle",
  });
  const width = context.measureText(text).width + 10;
  Object.assign(context, { fillStyle: strong ? CHOSEN : "#141e2d" }).fillRect(x - width / 2, y - 10, width, 20);
  Object.assign(context, { fillStyle: strong ? "#000" : "#fff" }).fillText(text, x, y + 1);
}

function drawDots(context, viewer, frame, chosen) {
  const radius = (frame.radius + 1.5) * viewer.zoom;
  const { clientWidth, clientHeight } = viewer.canvas;
  const ring = (dot, wider = 0) => {
    const [x, y] = viewer.onScreen(dot.slice(0, 2));
    if (x < -radius || y < -radius || x > clientWidth + radius || y > clientHeight + radius) return;
    context.moveTo(x + radius + wider, y);
    context.arc(x, y, radius + wider, 0, 2 * Math.PI);
    const arm = dot[2] ? 0.7 * radius : Math.min(4, radius / 4);
    const arms = dot[2]
      ? [
          [arm, arm],
          [arm, -arm],
        ]
      : [
          [arm, 0],
          [0, arm],
        ];
    for (const [dx, dy] of arms)
      path(
        context,
        [
          [x - dx, y - dy],
          [x + dx, y + dy],
        ],
        false,
      );
  };
  const rings = (used) => () => frame.dots.filter((dot) => !dot[2] === used).map((dot) => ring(dot));
  stroke(context, USED, 1.5, rings(true));
  stroke(context, LEFT_OUT, 1.5, rings(false));
  if (frame.dots[chosen]) stroke(context, CHOSEN, 3, () => ring(frame.dots[chosen], 5));
}

function drawLines(context, viewer, frame, chosen) {
  const shown = (points) => points.map(viewer.onScreen);
  const strips = (clean) => () => {
    for (const line of frame.lines) {
      for (const corners of line.strips.filter((_, strip) => line.clean[strip] === clean).map(shown)) {
        path(context, clean ? corners : [...corners, corners[0], corners[2], corners[1], corners[3]]);
      }
    }
  };
  stroke(context, USED, 1, strips(true));
  stroke(context, LEFT_OUT, 1, strips(false));
  const spacing =
    Math.hypot(...frame.lines[0].ends[0].map((at, axis) => at - frame.lines[1].ends[0][axis])) * viewer.zoom;
  const every = [1, 2, 5, 10, 20, 50].find((step) => step * spacing > LABEL_SPACING_PX) ?? 100;
  frame.lines.forEach((line, place) => {
    const [ends, zero] = [shown(line.ends), frame.numbered && line.label === 0];
    const colour = place === chosen ? CHOSEN : line.measured ? USED : LEFT_OUT;
    stroke(context, colour, place === chosen ? 2.5 : 1, () => path(context, ends, false), line.measured ? [] : [6, 4]);
    // The label slides along its line to stay in view.
    const axis = Number(Math.abs(ends[1][1] - ends[0][1]) > Math.abs(ends[1][0] - ends[0][0]));
    const most = (axis ? viewer.canvas.clientHeight : viewer.canvas.clientWidth) - 16;
    const beyond = ends[0][axis] + 16 * Math.sign(ends[0][axis] - ends[1][axis]);
    const share = (Math.min(Math.max(beyond, 16), most) - ends[0][axis]) / (ends[1][axis] - ends[0][axis]);
    const at = ends[0].map((start, each) => start + share * (ends[1][each] - start));
    if (line.label % every === 0) label(context, frame.numbered ? String(line.label) : `(${line.label})`, at, zero);
  });
}

// A section reaches across all the lines, between the two points of the drag.
function bandShapes(viewer, frame, tool) {
  const [[x0, y0], [x1, y1]] = viewer.band.map(viewer.onScreen);
  if (tool === "region" || !frame.lines.length)
    return [
      [
        [x0, y0],
        [x1, y0],
        [x1, y1],
        [x0, y1],
      ],
    ];
  const [[u0, v0], [u1, v1]] = frame.lines[0].ends;
  const far = 5000 / Math.hypot(u1 - u0, v1 - v0);
  return [
    [x0, y0],
    [x1, y1],
  ].map(([x, y]) => [-far, far].map((reach) => [x + reach * (v1 - v0), y - reach * (u1 - u0)]));
}

export function drawMarks(context, viewer, { frame, chosen, tool, marks, cross }) {
  if (marks && frame.dots.length) drawDots(context, viewer, frame, chosen);
  if (marks && frame.lines.length) drawLines(context, viewer, frame, chosen);
  if (marks && frame.region) {
    const [left, top, right, bottom] = frame.region.map((edge) => edge - 0.5);
    const corners = [
      [left, top],
      [right, top],
      [right, bottom],
      [left, bottom],
    ].map(viewer.onScreen);
    stroke(context, REGION, 2, () => path(context, corners), [8, 5]);
    label(context, "region", [corners[0][0] + 32, corners[0][1] + 14]);
  }
  for (const shape of viewer.band ? bandShapes(viewer, frame, tool) : [])
    stroke(context, CHOSEN, 2, () => path(context, shape));
  const [x, y] = viewer.onScreen(viewer.cross);
  for (const [dx, dy] of cross
    ? [
        [1, 0],
        [-1, 0],
        [0, 1],
        [0, -1],
      ]
    : []) {
    stroke(context, "#fff", 2, () =>
      path(
        context,
        [
          [x + 4 * dx, y + 4 * dy],
          [x + 16 * dx, y + 16 * dy],
        ],
        false,
      ),
    );
  }
}
