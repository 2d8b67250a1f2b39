// What the reader has narrowed the designs to, and which one is chosen.

const selection = {
  limits: new Map(), // column -> { low, high }, or { allowed } for choices
  rows: firstRows(designs.count),
  backdropRows: firstRows(backdrop.count),
  chosen: 0,
};

const announce = (name) => document.dispatchEvent(new Event(name));

function withinLimits(table, rows = firstRows(table.count)) {
  for (const [column, { low = -Infinity, high = Infinity, allowed }] of selection.limits) {
    const values = table.values[column.index];
    rows = rows.filter((row) =>
      allowed ? allowed.has(values[row]) : values[row] >= low && values[row] <= high,
    );
  }
  return rows;
}

// Takes pairs of a column and its new limit, which is null for none.
function setLimits(changes) {
  for (const [column, limit] of changes) {
    if (limit) selection.limits.set(column, limit);
    else selection.limits.delete(column);
  }
  selection.rows = withinLimits(designs);
  selection.backdropRows = withinLimits(backdrop);
  announce("narrowed");
}

function choose(row) {
  selection.chosen = row;
  announce("chosen");
}

// The start is drawn for comparison, unless it breaks a limit.
function rowsInView() {
  const apart = startRow === designs.count && withinLimits(designs, [startRow]).length;
  return apart ? [...selection.rows, startRow] : selection.rows;
}

// The rows that the axes must hold. A distant start would squeeze the front into a corner.
const framedRows = () => (byId("fit-start").checked ? rowsInView() : selection.rows);

function startIsDistant() {
  return objectives.some((column) => {
    const [low, high] = extent(designs.values[column.index], selection.rows);
    const start = valueOf(column, startRow);
    return high > low && Math.max(start - high, low - start) > high - low;
  });
}
