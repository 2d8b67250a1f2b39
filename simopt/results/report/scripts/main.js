// Sets up the parts that this run's page has.

function addObjectivePlots() {
  const [first, second, third] = objectives;
  if (objectives.length === 1) addHistoryPlot(first);
  else if (objectives.length === 2) addPairPlot([first, second]);
  else if (objectives.length > 3) addPickedPairPlot();
  else {
    addCubePlot();
    [
      [first, second],
      [first, third],
      [second, third],
    ].forEach(addPairPlot);
  }
}

if (designs.count) {
  setUpDetails();
  setUpLimits();
  setUpTable();
  byId("download").onclick = download;
  addObjectivePlots();
  addParallelPlots();
}
if (byId("progress")) addPlot(byId("progress"), progressFigure);
if (byId("timeline")) addPlot(byId("timeline"), timelineFigure);
followPageWidth();
drawNext();
