// Pf at any threshold: between the points of a limit state's curve, or by counting a response's runs.
const { subjects, normal, intervals } = data.thresholds;
const FEWEST = 10; // runs on either side of a threshold; with fewer, the interval spans a factor of four or more
const betaOf = (pf) => interpolate(-Math.log(pf), normal.rarity, normal.beta);
const pfOf = (beta) => Math.exp(-interpolate(beta, normal.beta, normal.rarity));
const subject = () => subjects[$("subject").value];
const inside = (pf) => pf > 0 && pf < 1;
const betaText = (pf, decimals) => (inside(pf) ? typeset(betaOf(pf).toFixed(decimals)) : "–");

// Two digits, counted from the nearer of 0 and 1.
function probability(p, round = Math.round) {
  if (!inside(p)) return String(Math.round(p));
  const decimals = 1 - Math.floor(Math.log10(Math.min(p, 1 - p)));
  const rounded = round(+(p * 10 ** decimals).toPrecision(12)) / 10 ** decimals;
  return typeset(rounded < 0.1 ? rounded.toExponential(1) : rounded.toFixed(decimals));
}

// β is taken as straight between two points, which is exact where the margin is normal.
const between = (a, b, x) => (inside(a.pf) && inside(b.pf) ? pfOf(interpolate(x, [a.x, b.x], [betaOf(a.pf), betaOf(b.pf)])) : null);

function readCurve({ points }, x) {
  const at = points.find((p) => Math.abs(p.x - x) <= 1e-12 * Math.abs(x));
  if (at) return { pf: at.pf, texts: at.texts, sure: at.reliable, how: at.reliable ? "Computed at this value." : `Not reliable: ${at.doubt}` };
  const [a, b] = [points.findLast((p) => p.x < x), points.find((p) => p.x > x)];
  if (!a || !b) return { how: `Beyond the curve, which reaches from ${number(points[0].x, 10)} to ${number(points.at(-1).x, 10)}. Nothing is extrapolated.` };
  const ends = [a, b].map((p) => `${p.texts[0]} at ${number(p.x, 10)}`).join(" and ");
  const [pf, sure] = [between(a, b, x), a.reliable && b.reliable];
  const doubt = sure ? "" : ` Not reliable: ${a.doubt || b.doubt}`;
  if (!pf) return { how: `Cannot be interpolated between ${ends}.${doubt}` };
  const mark = sure ? "" : " †";
  return { pf, sure, texts: [`≈ ${probability(pf)}${mark}`, "–", `≈ ${betaText(pf, 2)}${mark}`], how: `Interpolated between ${ends}.${doubt}` };
}

function readCount({ values, ranks, total }, x) {
  const [side, valued] = [$("side").value, ranks.at(-1)];
  if (!valued) return { how: "No run has a value." };
  // Of a large sample only some ranks are here, so the count is known to lie between two of them.
  const i = values.findLastIndex((value) => (side === "above" ? value <= x : value < x));
  const under = [ranks[i] ?? 0, (ranks[i + 1] ?? valued + 1) - 1];
  const [fewest, most] = side === "above" ? [valued - under[1], valued - under[0]] : under;
  const [missing, pf, table] = [total - valued, (fewest + most) / 2 / valued, intervals[total]];
  const low = probability(interpolate(fewest, table.counts, table.low), Math.floor);
  const high = probability(interpolate(most + missing, table.counts, table.high), Math.ceil);
  const few = Math.min(most, valued - fewest) < FEWEST;
  const mark = few || missing ? " †" : "";
  const { digits } = extent(values);
  const how = [
    `${whole(fewest)}${most > fewest ? ` to ${whole(most)}` : ""} of ${whole(valued)} runs ${most === 1 ? "is" : "are"} ${side}.`,
    `The runs reach from ${number(values[0], digits)} to ${number(values.at(-1), digits)}.`,
    !inside(pf) ? "Beyond them there is only a bound." : few ? "Not reliable: too few reach this far." : "",
    missing ? `Not reliable: ${whole(missing)} more gave no value, and the interval counts them both ways.` : "",
  ].filter(Boolean).join(" ");
  const estimate = inside(pf) ? probability(pf) : pf ? `> ${low}` : `< ${high}`;
  return { pf: inside(pf) && pf, sure: !mark, how, texts: [estimate + mark, `${low} to ${high}`, inside(pf) ? betaText(pf, 1) + mark : "–"] };
}

function curveTraces(c, { points }) {
  const fine = points.slice(1).flatMap((b, i) => {
    const a = points[i], steps = points.length > 50 ? 1 : 10;
    return Array.from({ length: steps + 1 }, (_, k) => a.x + ((b.x - a.x) * k) / steps).map((x) => [x, between(a, b, x)]);
  });
  const symbol = points.map((p) => (p.pf ? data.cases[c].symbol : "triangle-down") + (p.reliable ? "" : "-open"));
  const reach = (end, sign) => points.map((p) => (p.pf && p.interval[end] ? sign * (p.interval[end] - p.pf) : 0));
  return [
    trace(c, { x: fine.map((p) => p[0]), y: fine.map((p) => p[1]) }),
    trace(c, {
      x: points.map((p) => p.x), y: points.map((p) => p.pf || p.bound), mode: "markers", marker: { symbol, size: points.length > 50 ? 5 : 8 },
      error_y: { array: reach(1, 1), arrayminus: reach(0, -1), thickness: 1, width: 0, color: data.cases[c].colour },
      hovertext: points.map((p) => tip(c, `${subject().axis} = ${number(p.x, 10)}`, `Pf ${p.texts[0]} (${p.texts[1]})`, `β ${p.texts[2]}`, p.reliable ? "" : "† not reliable")),
    }),
  ];
}

function countTraces(c, { values, ranks }) {
  const [valued, above, { digits }] = [ranks.at(-1), $("side").value === "above", extent(values)];
  const counts = ranks.map((rank) => (above ? valued - rank + 1 : rank));
  return [trace(c, {
    x: values.map(orGap), y: counts.map((count) => count / valued), line: { shape: above ? "vh" : "hv" },
    hovertext: values.map((x, i) => tip(c, `${subject().axis} = ${number(x, digits)}`, `rank ${whole(counts[i])} of ${whole(valued)}`)),
  })];
}

const reachOf = (item) => extent(item.cases.flatMap((own) => own?.values ?? own?.points.map((p) => p.x) ?? []));

function drawThreshold() {
  if (!subjects.length) return;
  const item = subject(), x = $("threshold").valueAsNumber, isCurve = item.kind === "curve";
  const [read, traces] = isCurve ? [readCurve, curveTraces] : [readCount, countTraces];
  const readings = shown.map((c) => (!item.cases[c] ? { how: "Not in this case." } : Number.isNaN(x) ? { how: "Give a threshold." } : read(item.cases[c], x)));
  fill($("reading"), [...(several ? ["Case"] : []), "Pf", "95% interval", "β", "How it was read"], readings.map((found, i) =>
    row("td", [...(several ? [short(data.cases[shown[i]].name, 30)] : []), ...(found.texts ?? ["–", "–", "–"]), found.how], found.sure === false ? "doubtful" : "")));
  const { low, high } = reachOf(item);
  const shapes = [...new Set(having(item).map((c) => item.cases[c].target).filter(Number.isFinite))].map((beta) => ({
    type: "line", xref: "paper", x0: 0, x1: 1, y0: pfOf(beta), y1: pfOf(beta), line: { color: "#b3261e", width: 1, dash: "dashdot" },
    label: { text: `target β = ${number(beta)}`, textposition: "start", font: { color: "#b3261e" } },
  }));
  if (Math.abs(x - (low + high) / 2) <= high - low) shapes.push({ type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, line: { color: "#222", width: 1 } });
  const found = readings.filter((each) => each.pf);
  const rings = trace(0, { x: found.map(() => x), y: found.map((each) => each.pf), mode: "markers", marker: { symbol: "circle-open", size: 15, color: "#222" } });
  const drawn = having(item).flatMap((c) => [...traces(c, item.cases[c]), key(c, isCurve ? "lines+markers" : "lines")]);
  const decades = extent(drawn.flatMap((each) => each.y.map(Math.log10)));
  const dtick = decades.high - decades.low > 1.5 ? Math.ceil((decades.high - decades.low) / 8) : undefined;
  chart("pf", [...drawn, rings], {
    xaxis: axis(item.axis), yaxis: axis(isCurve ? "Pf" : `share of runs ${$("side").value}`, { type: "log", dtick, minorloglabels: "complete" }),
    shapes, uirevision: `${$("subject").value} ${$("side").value} ${shown}`,
  });
  $("pf-caveat").textContent = item.note;
  $("sides").hidden = isCurve;
  $("slider").value = (200 * (x - low)) / (high - low);
  $("slider").ariaValueText = number(x);
  $("pf-note").textContent = [
    isCurve ? "Bars are 95% intervals. A hollow point, or †, is not reliable, and a triangle is only a bound. An interpolated value has no interval of its own."
      : "A count of the sample is a first look, and its interval takes the runs as independent. For a Pf to design with, give a limit state a sweep.",
    data.thresholds.note,
  ].filter(Boolean).join(" ");
  warn("pf-warnings", item.warnings);
}

function setThreshold(x) {
  $("threshold").value = x;
  drawThreshold();
}

function startSubject() {
  const item = subject(), { low, high, digits } = reachOf(item);
  const start = (item.cases[having(item)[0]] ?? item.cases.find(Boolean)).start ?? high;
  if (item.side) $("side").value = item.side;
  setThreshold(item.kind === "curve" ? Math.min(high, Math.max(low, start)) : +start.toPrecision(digits - 1));
}

function startThresholds() {
  $("reader").hidden = !subjects.length;
  if (!subjects.length) return;
  $("subject").append(...options(subjects));
  startSubject();
  $("subject").onchange = startSubject;
  $("side").onchange = $("threshold").oninput = drawThreshold;
  $("slider").oninput = () => {
    const { low, high, digits } = reachOf(subject());
    setThreshold(+(low + ((high - low) * $("slider").value) / 200).toPrecision(digits));
  };
  $("pf").on("plotly_click", (event) => setThreshold(event.points[0].x));
}
