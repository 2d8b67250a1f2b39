// The fields in which limits are typed.

function rangeField(column) {
  const ends = extent(designs.values[column.index], firstRows(designs.count));
  const inputs = ["at least", "at most"].map((words, end) =>
    element("input", {
      type: "text",
      placeholder: shown(column, ends[end]).replaceAll(",", ""),
      ariaLabel: `${column.name} ${words}`,
      title: `${column.name} ${words}`,
      oninput: read,
    }),
  );
  let typing = false;

  function read() {
    const [low, high] = inputs.map(typedNumber);
    typing = true;
    setLimits([[column, low === undefined && high === undefined ? null : { low, high }]]);
    typing = false;
  }

  function refresh() {
    if (typing) return;
    const { low, high } = selection.limits.get(column) ?? {};
    [low, high].forEach((value, end) => {
      if (typedNumber(inputs[end]) !== value) inputs[end].value = value ?? "";
    });
  }

  document.addEventListener("narrowed", refresh);
  return element("div", { className: "range" }, inputs[0], "to", inputs[1]);
}

// A comma may be a decimal mark or a separator of thousands, so it is flagged, not guessed at.
function typedNumber(input) {
  const text = input.value.trim().replace("−", "-");
  const valid = text === "" || Number.isFinite(Number(text));
  input.setCustomValidity(valid ? "" : "Type a number such as 1250.5 or 3e6, without commas.");
  if (text.includes(",")) input.reportValidity();
  return valid && text ? Number(text) : undefined;
}

function choiceField(column) {
  const boxes = column.choices.map(() =>
    element("input", { type: "checkbox", checked: true, onchange: read }),
  );

  function read() {
    const allowed = new Set(firstRows(boxes.length).filter((index) => boxes[index].checked));
    setLimits([[column, allowed.size === boxes.length ? null : { allowed }]]);
  }

  document.addEventListener("narrowed", () => {
    const allowed = selection.limits.get(column)?.allowed;
    boxes.forEach((box, index) => (box.checked = !allowed || allowed.has(index)));
  });
  const labels = boxes.map((box, index) => element("label", {}, box, column.choices[index]));
  return element("div", { className: "choices" }, ...labels);
}

function limitField(column) {
  const name = element(
    "div",
    { className: "name", title: column.name },
    column.name,
    unitOf(column),
  );
  const field = column.choices ? choiceField(column) : rangeField(column);
  return element("div", { className: "limit" }, name, field);
}

function limitInWords([column, { low, high, allowed }]) {
  if (allowed) return `${column.name}: ${[...allowed].map((i) => column.choices[i]).join(", ")}`;
  const [from, to] = [low === undefined ? "" : `${low} ≤ `, high === undefined ? "" : ` ≤ ${high}`];
  return from + column.name + to;
}

function showLimits() {
  byId("count").textContent = `${counted(selection.rows.length)} of ${counted(designs.count)}`;
  byId("limits-in-words").textContent = [...selection.limits].map(limitInWords).join("; ");
  byId("clear").disabled = selection.limits.size === 0;
}

function setUpLimits() {
  byId("objective-limits").append(...objectives.map(limitField));
  byId("variable-limits").append(...freeVariables.map(limitField));
  byId("clear").onclick = () => setLimits(columns.map((column) => [column, null]));
  byId("fit-start").checked = objectives.length === 1 || !startIsDistant();
  byId("fit-start").closest("label").hidden = byId("fit-start").checked;
  byId("fit-start").onchange = () => announce("narrowed");
  document.addEventListener("narrowed", showLimits);
  showLimits();
}
