// Three objectives in a cube that can be turned. It is projected here, since WebGL may be absent.

const camera = { turn: 0.7, tilt: 0.4 };

// Takes a point of the cube from -1 to 1, and gives x, y and its nearness to the eye.
function project([a, b, c]) {
  const { turn, tilt } = camera;
  const away = a * Math.sin(turn) + b * Math.cos(turn);
  return [
    a * Math.cos(turn) - b * Math.sin(turn),
    c * Math.cos(tilt) + away * Math.sin(tilt),
    c * Math.sin(tilt) - away * Math.cos(tilt),
  ];
}

const moved = (point, dimension, value) => point.map((old, i) => (i === dimension ? value : old));
const farSides = () => [0, 1, 2].map((i) => (project(moved([0, 0, 0], i, 1))[2] > 0 ? -1 : 1));

function wallTraces() {
  return farSides().map((side, wall) => {
    const lines = [(wall + 1) % 3, (wall + 2) % 3].flatMap((along) =>
      [-1, -0.5, 0, 0.5, 1].flatMap((offset) => {
        const middle = moved([offset, offset, offset], wall, side);
        return [project(moved(middle, along, -1)), project(moved(middle, along, 1)), [null, null]];
      }),
    );
    const [x, y] = [0, 1].map((i) => lines.map((point) => point[i]));
    return { x, y, mode: "lines", line: { color: colour("rule"), width: 0.8 }, hoverinfo: "skip" };
  });
}

// Each objective is labelled along an edge of the outline, where no point can hide the text.
function cubeLabels(ranges) {
  const [a, b, c] = farSides();
  const uprights = [[a, -b, 0], [-a, b, 0]].sort((p, q) => project(p)[0] - project(q)[0]);
  return [[0, -b, c], [-a, 0, c], uprights[0]].flatMap((edge, i) => {
    const label = (text, along, out, more) => {
      const [x, y] = project(moved(edge.map((value, j) => (j < 2 ? value * out : value)), i, along));
      return { x, y, text: plain(text), showarrow: false, font: { size: 11 }, ...more };
    };
    const [column, [low, high]] = [objectives[i], ranges[i]];
    const side = i === 2 || project(edge)[0] < 0 ? "right" : "left";
    const anchor = { xanchor: side, yanchor: i === 2 ? "middle" : "top" };
    const tick = (along) => readable(low + ((along + 1) / 2) * (high - low), column.digits - 1);
    const title = { ...anchor, font: { size: 12, color: colour("ink") } };
    return [
      ...[-0.5, 0.5].map((along) => label(tick(along), along, 1.06, anchor)),
      i === 2
        ? label(withUnit(column, 16), 1.15, 1, { ...title, xanchor: "center" })
        : label(withUnit(column, 16), 0, 1.55, { ...title, xanchor: "center" }),
    ];
  });
}

function cubeFigure() {
  const ranges = objectives.map((column) => padded(extent(designs.values[column.index], rowsInView())));
  const inCube = (row) =>
    ranges.map(([low, high], i) => (2 * (valueOf(objectives[i], row) - low)) / (high - low) - 1);
  const points = designs.ids.map((_, row) => project(inCube(row)));
  const place = [0, 1].map((i) => points.map((point) => point[i]));
  const paleWhenFar = (row) => `hsl(202, 85%, ${Math.round(48 - 17 * points[row][2])}%)`;
  const view = [[-2.1, 1.8], [-1.85, 1.6]];
  return {
    traces: [...wallTraces(), ...designTraces(place, view, paleWhenFar)],
    layout: {
      xaxis: { ...HIDDEN_AXIS, range: view[0] },
      yaxis: { ...HIDDEN_AXIS, range: view[1] },
      annotations: cubeLabels(ranges),
      margin: { l: 0, r: 0, t: 0, b: 0 },
    },
  };
}

function addCubePlot() {
  const node = byId("views").appendChild(element("div", { className: "plot cube" }));
  const handlers = { plotly_click: chooseClicked };
  const plot = addPlot(node, cubeFigure, { events: FOLLOWS_SELECTION, handlers });
  let last = null;
  node.addEventListener("pointerdown", (event) => (last = event));
  addEventListener("pointermove", (event) => {
    if (!event.buttons) last = null;
    if (!last) return;
    camera.turn += (event.clientX - last.clientX) / 120;
    camera.tilt = Math.min(1, Math.max(0.05, camera.tilt + (event.clientY - last.clientY) / 160));
    last = event;
    redraw(plot);
  });
}
