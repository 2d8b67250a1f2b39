// Parallel coordinates: one upright axis per objective and variable, one line per design.

const MOST_VERTICES = 5000;
const AXIS_SPACING = 64; // in pixels; a screen with less room scrolls sideways

// Variables span their bounds, so that a line at the end of an axis means an active bound.
function scaleOf(column) {
  const [least, most] = extent(designs.values[column.index], firstRows(designs.ids.length));
  const low = Math.min(least, column.lower ?? Infinity);
  const high = Math.max(most, column.upper ?? -Infinity);
  const [warp, unwarp] = column.log && low > 0 ? [Math.log, Math.exp] : [Number, Number];
  const span = warp(high) - warp(low);
  return {
    column,
    ends: [low, high],
    height: (value) => (span ? (warp(value) - warp(low)) / span : 0.5),
    value: (height) => unwarp(warp(low) + height * span),
  };
}

function lineTrace(scales, rows, line) {
  const gap = (values) => [...values, null];
  return {
    x: rows.flatMap(() => gap(firstRows(scales.length))),
    y: rows.flatMap((row) => gap(scales.map(({ column, height }) => height(valueOf(column, row))))),
    customdata: rows.flatMap((row) => gap(scales.map(() => row))),
    text: rows.flatMap((row) => gap(new Array(scales.length).fill(hoverText(row)))),
    mode: "lines",
    line: { simplify: false, ...line },
    hoverinfo: "text",
  };
}

function axisLabels({ column, ends, height }, x) {
  const label = (text, y, more) => ({ x, y, text: plain(shortened(text, 11)), showarrow: false, font: { size: 10 }, ...more });
  if (column.choices?.length <= 8) {
    return column.choices.map((choice, i) => label(choice, height(i), { bgcolor: "#ffffffd0" }));
  }
  const text = (end) => (column.lower === ends[0] && !column.choices ? String(end) : shown(column, end));
  return [label(text(ends[0]), 0, { yanchor: "top" }), label(text(ends[1]), 1, { yanchor: "bottom" })];
}

function parallelFigure(scales) {
  const stride = Math.ceil(selection.rows.length / Math.min(300, MOST_VERTICES / scales.length));
  const rows = selection.rows.filter((_, position) => position % stride === 0);
  const inView = new Set(rowsInView());
  const marked = data.marks.filter((mark) => mark.kind !== "extreme" && inView.has(mark.row));
  const opacity = Math.max(0.14, Math.min(0.7, 3 / Math.sqrt(rows.length)));
  const chosen = inView.has(selection.chosen) ? [selection.chosen] : [];
  const title = ({ column }) => {
    const name = plain(shortened(column.name, 18));
    const unit = [plain(shortened(column.unit, 10)), column.log ? "log" : ""].filter(Boolean).join(", ");
    return (column.role === "objective" ? `<b>${name}</b>` : name) + (unit ? `<br>${unit}` : "");
  };
  return {
    traces: [
      lineTrace(scales, rows, { color: `rgba(0, 114, 178, ${opacity})`, width: 1 }),
      lineTrace(scales, chosen, { color: colour("chosen"), width: 4 }),
      ...marked.map(({ row, kind }) => lineTrace(scales, [row], { color: colour(kind), width: 2, dash: kind === "start" ? "dot" : "dash" })),
      { x: [0], y: [0], mode: "markers", opacity: 0, hoverinfo: "skip" }, // lines alone cannot be dragged over
    ],
    layout: {
      ...DRAG_TO_LIMIT,
      selectdirection: "any",
      xaxis: axis("", {
        range: [-0.5, scales.length - 0.5],
        tickvals: firstRows(scales.length),
        ticktext: scales.map(title),
        gridcolor: colour("muted"),
        showline: false,
      }),
      yaxis: { visible: false, range: [-0.08, 1.08] },
      annotations: scales.flatMap(axisLabels),
    },
  };
}

function draggedLimits(scales, { x, y }) {
  const crossed = scales.filter((_, position) => position >= x[0] && position <= x[1]);
  return crossed.map(({ column, value }) => {
    const [low, high] = y.map(value);
    if (!column.choices) return limitBetween(column, [low, high]);
    const allowed = firstRows(column.choices.length).filter((index) => index >= low && index <= high);
    return [column, { allowed: new Set(allowed) }];
  });
}

// Many axes go in several rows, each of which begins with the first objective.
function addParallelPlots() {
  const [first, ...others] = [...objectives, ...freeVariables].map(scaleOf);
  const perRow = Math.ceil(others.length / Math.ceil(others.length / 14));
  for (let from = 0; from < others.length; from += perRow) {
    const scales = [first, ...others.slice(from, from + perRow)];
    const node = byId("parallel").appendChild(element("div", { className: "plot" }));
    node.style.setProperty("--least-width", `${scales.length * AXIS_SPACING}px`);
    const narrow = (box) => box?.range && setLimits(draggedLimits(scales, box.range));
    const handlers = { plotly_click: chooseClicked, plotly_selected: narrow };
    addPlot(node, () => parallelFigure(scales), { events: FOLLOWS_SELECTION, handlers });
  }
}
