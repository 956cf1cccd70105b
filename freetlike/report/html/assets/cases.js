// Switching and overlaying cases. It comes last, and starts the charts.
const boxes = data.cases.map(() => element("input", { type: "checkbox", onchange: () => show([...boxes.keys()].filter((c) => boxes[c].checked)) }));

function mark(cases) {
  shown = cases;
  boxes.forEach((box, c) => (box.checked = cases.includes(c)));
  $("case").value = cases.length === 1 ? cases[0] : cases.length === boxes.length ? "all" : "some";
}

function show(cases) {
  mark(cases);
  drawThreshold();
  drawRuns();
}

$("tools").hidden = false;
$("cases").hidden = !several;
$("case").append(...data.cases.map(({ name }, c) => new Option(short(name, 40), c)), new Option("all cases", "all"), element("option", { value: "some", hidden: true }, "those ticked"));
$("case").onchange = () => show($("case").value === "all" ? [...boxes.keys()] : [+$("case").value]);
$("overlay").append("Overlay", ...data.cases.map(({ name, colour, symbol }, c) =>
  element("label", {}, boxes[c], element("span", { style: `color: ${colour}`, ariaHidden: "true" }, SYMBOLS[symbol]), short(name, 40))));
mark(shown);
startThresholds();
startRuns();
