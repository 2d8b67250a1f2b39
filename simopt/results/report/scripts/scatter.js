// Objective against objective, and a lone objective against time.

function objectiveAxis(column, range, width) {
  const title = `${withUnit(column, Math.min(32, width / 16))}, ${column.maximize ? "max" : "min"}`;
  return axis(title, { range });
}

function addPairPlot(pair) {
  const node = byId("views").appendChild(element("div", { className: "plot pair" }));
  const placeIn = (table) => pair.map((column) => table.values[column.index]);
  const figure = (width) => {
    const place = placeIn(designs);
    const ranges = place.map((values) => padded(extent(values, framedRows())));
    return {
      traces: designTraces(place, ranges),
      layout: {
        ...dragToLimit(),
        shapes: [backdropShape(placeIn(backdrop), ranges)],
        xaxis: objectiveAxis(pair[0], ranges[0], width),
        yaxis: objectiveAxis(pair[1], ranges[1], width),
      },
    };
  };
  const narrow = (box) =>
    box?.range &&
    setLimits([limitBetween(pair[0], box.range.x), limitBetween(pair[1], box.range.y)]);
  const handlers = { plotly_click: chooseClicked, plotly_selected: narrow };
  return addPlot(node, figure, { events: FOLLOWS_SELECTION, handlers });
}

// More than three objectives have too many pairs to show at once, so the reader picks one.
function addPickedPairPlot() {
  const pair = objectives.slice(0, 2);
  const plot = addPairPlot(pair);
  ["across", "up"].forEach((id, side) => {
    const options = objectives.map((column) => new Option(shortened(column.name, 30)));
    byId(id).append(...options);
    byId(id).selectedIndex = side;
    byId(id).onchange = () => {
      pair[side] = objectives[byId(id).selectedIndex];
      redraw(plot);
    };
  });
}

function bestSoFar(column) {
  const records = [];
  for (const row of [...selection.rows].sort((a, b) => designs.times[a] - designs.times[b])) {
    const gain = valueOf(column, row) - valueOf(column, records.at(-1));
    if (records.length === 0 || (column.maximize ? gain > 0 : gain < 0)) records.push(row);
  }
  return records;
}

function addHistoryPlot(column) {
  const node = byId("views").appendChild(element("div", { className: "plot" }));
  const place = [designs.times, designs.values[column.index]];
  const figure = (width) => {
    const records = bestSoFar(column);
    const framed = [...records, ...rowsInView().filter((row) => row === startRow)];
    const ranges = [padded([0, data.clock.end]), padded(extent(place[1], framed))];
    const line = { shape: "hv", color: colour("front"), width: 2.5 };
    const steps = dots([...records, ...records.slice(-1)], place, {}, { mode: "lines", line });
    if (records.length) steps.x[records.length] = data.clock.end;
    const isRecord = new Set(records);
    const shade = (row) => colour(isRecord.has(row) ? "front" : "dominated");
    const [points, ...marks] = designTraces(place, ranges, { shade });
    return {
      traces: [points, steps, ...marks],
      layout: {
        xaxis: axis(data.clock.title, { range: ranges[0] }),
        yaxis: objectiveAxis(column, ranges[1], width),
      },
    };
  };
  addPlot(node, figure, { events: FOLLOWS_SELECTION, handlers: { plotly_click: chooseClicked } });
}
