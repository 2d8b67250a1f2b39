// What the reader has narrowed the designs to, and which one is chosen.

const selection = {
  limits: new Map(), // column -> { low, high }, or { allowed } for choices
  rows: firstRows(designs.count),
  backdropRows: firstRows(backdrop.count),
  chosen: 0,
};

const announce = (name) => document.dispatchEvent(new Event(name));

function rowsWithinLimits(table) {
  let rows = firstRows(table.count);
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
  selection.rows = rowsWithinLimits(designs);
  selection.backdropRows = rowsWithinLimits(backdrop);
  announce("narrowed");
}

function choose(row) {
  selection.chosen = row;
  announce("chosen");
}

// The start stays in view for comparison until the reader narrows it out.
function rowsInView() {
  const startIsApart = startRow === designs.count && selection.limits.size === 0;
  return startIsApart ? [...selection.rows, startRow] : selection.rows;
}
