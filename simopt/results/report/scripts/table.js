// The sortable table of the selection.

const PAGE = 50;
const listing = { sortedBy: null, descending: false, length: PAGE };

// Unsorted, the extremes and the balanced design lead, and the rest follow in their order of merit.
function listedRows() {
  const { sortedBy, descending } = listing;
  if (!sortedBy) {
    const marked = new Set(
      data.marks.filter((mark) => mark.kind !== "start").map((mark) => mark.row),
    );
    const rows = selection.rows;
    return [...rows.filter((row) => marked.has(row)), ...rows.filter((row) => !marked.has(row))];
  }
  return [...selection.rows].sort((a, b) => (sortedBy[a] - sortedBy[b]) * (descending ? -1 : 1));
}

function heading(values, ...label) {
  const cell = element("th", { scope: "col" });
  const sort = () => {
    listing.descending = listing.sortedBy === values && !listing.descending;
    listing.sortedBy = values;
    for (const other of cell.parentNode.children) other.ariaSort = null;
    cell.ariaSort = listing.descending ? "descending" : "ascending";
    fillTable();
  };
  cell.append(element("button", { onclick: sort }, ...label));
  return cell;
}

const listedColumns = [
  ...objectives,
  ...columns.filter((column) => column.blocks),
  ...freeVariables,
].filter((column, position, all) => all.indexOf(column) === position);

function tableRow(row) {
  const cells = listedColumns.map((column) =>
    element("td", { className: column.role }, shortened(shown(column, valueOf(column, row)), 24)),
  );
  const name = element(
    "th",
    { scope: "row" },
    String(designs.ids[row]),
    ...marksOf(row).map(badge),
  );
  const line = element("tr", { tabIndex: 0, onclick: () => choose(row) }, name, ...cells);
  line.onkeydown = (event) => event.key === "Enter" && choose(row);
  line.dataset.row = row;
  return line;
}

function fillTable() {
  const rows = listedRows();
  byId("designs").tBodies[0].replaceChildren(...rows.slice(0, listing.length).map(tableRow));
  byId("more").hidden = rows.length <= listing.length;
  byId("none-left").hidden = rows.length > 0;
  highlightChosen();
}

function highlightChosen() {
  for (const line of byId("designs").tBodies[0].rows) {
    line.classList.toggle("chosen", Number(line.dataset.row) === selection.chosen);
  }
}

function setUpTable() {
  const headings = listedColumns.map((column) => {
    const name = element("span", { title: column.name }, shortened(column.name, 24));
    return heading(designs.values[column.index], name, unitOf(column));
  });
  byId("designs").tHead.append(element("tr", {}, heading(designs.ids, "Design"), ...headings));
  byId("more").onclick = () => {
    listing.length *= 4;
    fillTable();
  };
  document.addEventListener("narrowed", () => {
    listing.length = PAGE;
    fillTable();
  });
  document.addEventListener("chosen", highlightChosen);
  fillTable();
}
