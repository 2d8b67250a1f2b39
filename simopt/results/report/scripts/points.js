// Designs as points in a plane, for any plot that says where each one lies.

const MOST_POINTS = 1500;
const MARK_STYLES = {
  extreme: { symbol: "triangle-up", size: 14 },
  balanced: { symbol: "star", size: 17 },
  start: { symbol: "diamond", size: 12 },
};

function padded([low, high]) {
  if (low > high) return [0, 1];
  const margin = (high - low) * 0.06 || Math.abs(low) * 0.05 || 1;
  return [low - margin, high + margin];
}

// Of points that would hide each other, one is drawn. Narrowing the view brings out the others.
function visibleRows(rows, [xs, ys], [[left, right], [bottom, top]]) {
  const inside = (row) => xs[row] >= left && xs[row] <= right && ys[row] >= bottom && ys[row] <= top;
  let kept = rows.filter(inside);
  for (let cells = 300; kept.length > MOST_POINTS; cells = Math.floor(cells * 0.8)) {
    const cell = (value, low, high) => Math.floor(((value - low) / (high - low)) * cells);
    const key = (row) => cell(xs[row], left, right) * 1000 + cell(ys[row], bottom, top);
    kept = [...new Map(kept.map((row) => [key(row), row])).values()];
  }
  return kept;
}

function hoverText(row) {
  const title = [`Design ${designs.ids[row]}`, ...marksOf(row).map((mark) => mark.label)].join(" · ");
  const lines = objectives.map((column) => `${withUnit(column, 30)}: ${shown(column, valueOf(column, row))}`);
  return [`<b>${plain(shortened(title, 60))}</b>`, ...lines.map(plain)].join("<br>");
}

function dots(rows, [xs, ys], marker, more) {
  const [x, y] = [rows.map((row) => xs[row]), rows.map((row) => ys[row])];
  return { type: "scatter", mode: "markers", x, y, marker, hoverinfo: "skip", ...more };
}

const choosable = (rows) => ({ customdata: rows, text: rows.map(hoverText), hoverinfo: "text" });

function backdropTrace(place, ranges) {
  const rows = visibleRows(selection.backdropRows, place, ranges);
  return dots(rows, place, { size: 4, color: colour("dominated") });
}

// `place` holds the x and the y of every design; `shade`, if given, a colour for each.
function designTraces(place, ranges, shade = () => colour("front")) {
  const rows = visibleRows(selection.rows, place, ranges);
  const inView = new Set(rowsInView());
  const outline = { color: "white", width: rows.length > 400 ? 0.3 : 0.8 };
  const marked = Object.entries(MARK_STYLES).map(([kind, style]) => {
    const these = data.marks.filter((mark) => mark.kind === kind && inView.has(mark.row));
    const markedRows = these.map((mark) => mark.row);
    const marker = { ...style, color: colour(kind), line: { color: "white", width: 1 } };
    return dots(markedRows, place, marker, choosable(markedRows));
  });
  const ring = { symbol: "circle-open", size: 23, color: colour("chosen"), line: { width: 2.5 } };
  const marker = { size: rows.length > 400 ? 5.5 : 8, color: rows.map(shade), line: outline };
  return [
    dots(rows, place, marker, choosable(rows)),
    ...marked,
    dots(inView.has(selection.chosen) ? [selection.chosen] : [], place, ring, { cliponaxis: false }),
  ];
}

function chooseClicked({ points }) {
  const row = points[0]?.customdata;
  if (row !== undefined) choose(row);
}

function limitBetween(column, ends) {
  const [low, high] = ends.map((value) => Number(value.toPrecision(column.digits + 1)));
  return [column, { low: Math.min(low, high), high: Math.max(low, high) }];
}

const FOLLOWS_SELECTION = ["narrowed", "chosen"];
const DRAG_TO_LIMIT = { dragmode: touchOnly ? false : "select", selectdirection: "d", selections: [] };
