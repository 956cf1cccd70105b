// Runs picked in parallel coordinates, and shown in the scatter plot, the curves and the table.
// Plotly's own parallel coordinates need WebGL and a mouse, so these are plain lines.
const { columns, numbers, curves } = data.runs;
const PAGE = 100; // rows of the table
const axes = []; // each with its controls: `choice`, `low` and `high`
let picked = [], limited = false, listed = PAGE, order = { column: null, sign: 1 };

const valueOf = (column, c, i) => column.cases[c]?.[i] ?? NaN;
const scale = (column) => (column.extent ??= extent(column.cases.flatMap((values) => values ?? [])));
const cell = (column, c, i) => number(valueOf(column, c, i), scale(column).digits + 1);
const columnOf = (select) => columns[select.value];
const runTip = (c, i, ...those) => tip(c, `run ${numbers[c][i]}`, ...those.map((column) => `${column.label} = ${cell(column, c, i)}`));
const rowsOf = (c, wanted) => [...numbers[c].keys()].filter((i) => picked[c][i] === wanted);
const total = (count) => shown.reduce((sum, c) => sum + count(c), 0);

// The runs that are not picked come first, so that they lie behind.
const layers = (cases, draw) => [false, true].flatMap((wanted) => cases.map((c) => draw(c, rowsOf(c, wanted), wanted)));

// Many lines as one trace, with gaps between them. `pointsOf` gives a run's x, y and hover text.
function lines(c, rows, isPicked, pointsOf) {
  const points = rows.flatMap((i) => [...pointsOf(i), [null, null, ""]]);
  const count = total((other) => rowsOf(other, true).length);
  const line = isPicked ? { width: limited ? (count > 200 ? 1.2 : 2) : count > 200 ? 0.4 : 0.9 } : { width: 0.5, color: FAINT, dash: "solid" };
  const [x, y, hovertext] = [0, 1, 2].map((k) => points.map((point) => point[k]));
  return trace(c, { x, y, hovertext, line: { ...line, simplify: false }, opacity: limited ? 0.9 : 0.6, meta: isPicked ? "picked" : "others" });
}

function height(column, x) {
  const { low, high } = scale(column);
  if (Number.isNaN(x)) return null;
  return Math.min(1.05, Math.max(-0.05, high > low ? (x - low) / (high - low) : 0.5 + Math.sign(x - low)));
}

function ticks(column) {
  const { low, high } = scale(column);
  if (!(high - low > 1e-12 * Math.abs(high))) return [low];
  const power = 10 ** Math.floor(Math.log10((high - low) / 8));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= 8);
  return [...Array(9).keys()].map((k) => (Math.ceil(low / step) + k) * step).filter((x) => x <= high);
}

function drawParallel() {
  const those = axes.map((each) => columnOf(each.choice));
  const shapes = axes.flatMap(({ low, high }, k) => {
    const [y0, y1] = [low.value || -Infinity, high.value || Infinity].map((x) => height(those[k], +x));
    const brush = { type: "rect", xsizemode: "pixel", xanchor: k, x0: -7, x1: 7, y0, y1, fillcolor: "#e08a0055", line: { width: 1.5, color: "#222" } };
    return [{ type: "line", x0: k, x1: k, y0: 0, y1: 1, line: { width: 1, color: "#222" } }, ...(low.value || high.value ? [brush] : [])];
  });
  const annotations = those.flatMap((column, k) => ticks(column).map((x) => ({
    x: k, y: height(column, x), text: number(x, scale(column).digits), showarrow: false, xanchor: "right", xshift: -2, bgcolor: "#ffffffcc", borderpad: 0, font: { size: 11 },
  })));
  const traces = layers(shown, (c, rows, isPicked) =>
    lines(c, rows, isPicked, (i) => those.map((column, k) => [k, height(column, valueOf(column, c, i)), runTip(c, i, column)])));
  chart("parallel", [...traces, ...shown.map((c) => key(c, "lines"))], {
    xaxis: { visible: false, range: [-0.5, axes.length - 0.5] }, yaxis: { visible: false, range: [-0.07, 1.07] },
    margin: { l: 0, r: 0, t: 5, b: 0 }, shapes, annotations, dragmode: "select", selectdirection: "d", selections: [],
  });
}

function brush(event) {
  if (!event?.range) return;
  const { x, y } = event.range;
  const each = axes[Math.min(axes.length - 1, Math.max(0, Math.round((x[0] + x[1]) / 2)))];
  const { low, high, digits } = scale(columnOf(each.choice));
  // A drag past the end of an axis leaves that side open, so that it takes in the infinite values.
  const limit = (share) => +(low + share * (high - low)).toPrecision(digits);
  each.low.value = Math.min(...y) > 0 ? limit(Math.min(...y)) : "";
  each.high.value = Math.max(...y) < 1 ? limit(Math.max(...y)) : "";
  setTimeout(drawRuns); // once Plotly has finished with its own outline
}

function drawScatter() {
  const [x, y] = [columnOf($("x")), columnOf($("y"))];
  const size = total((c) => numbers[c].length) > 500 ? 4 : 7;
  const traces = layers(shown, (c, rows, isPicked) => trace(c, {
    x: rows.map((i) => orGap(valueOf(x, c, i))), y: rows.map((i) => orGap(valueOf(y, c, i))), hovertext: rows.map((i) => runTip(c, i, x, y)),
    mode: "markers", marker: isPicked ? { size: size + 3 * limited, opacity: 0.8 } : { size: size - 1, color: FAINT }, meta: isPicked ? "picked" : "others",
  }));
  chart("scatter", [...traces, ...shown.map((c) => key(c, "markers"))], { xaxis: axis(x.label), yaxis: axis(y.label), uirevision: `${$("x").value} ${$("y").value} ${shown}` });
  const lost = total((c) => numbers[c].filter((_, i) => !drawable(valueOf(x, c, i)) || !drawable(valueOf(y, c, i))).length);
  $("scatter-note").textContent = lost ? `Not drawn, with no finite value here: ${whole(lost)} of these runs.` : "";
}

function drawCurves() {
  if (!curves.length) return;
  const curve = curves[$("curve").value], cases = having(curve);
  const runs = layers(cases, (c, rows, isPicked) => {
    const held = curve.cases[c].lines;
    const drawn = lines(c, rows.filter((i) => held[i]), isPicked, (i) => {
      const [[xs, ys], name] = [held[i], runTip(c, i)];
      return xs.map((x, k) => [orGap(x), orGap(ys[k]), name]);
    });
    return { ...drawn, hoverinfo: undefined, hovertemplate: `%{hovertext}<br>${safe(short(curve.x, 50))} = %{x:.5~g}<br>${safe(short(curve.y, 50))} = %{y:.5~g}<extra></extra>` };
  });
  const bands = cases.flatMap((c) => {
    const [x, mean, low, high] = curve.cases[c].band.map((values) => values.map(orGap));
    const hovertext = x.map((at, k) => tip(c, `${curve.x} = ${number(at)}`, `mean ${number(mean[k] ?? NaN)}`, `5% to 95%: ${number(low[k] ?? NaN)} to ${number(high[k] ?? NaN)}`));
    return [trace(c, { x, y: mean, hovertext, line: { width: limited ? 1.5 : 3, color: "#111" } }), key(c, "lines")];
  });
  chart("curves", [...runs, ...bands], { xaxis: axis(curve.x), yaxis: axis(curve.y), uirevision: `${$("curve").value} ${shown}` });
  const lost = total((c) => rowsOf(c, true).filter((i) => !curve.cases[c]?.lines[i]).length);
  $("curves-note").textContent = [
    "Black is the mean of all runs, as far as all reach.",
    lost ? `Not drawn, with no curve or thinned out of this page: ${whole(lost)} of the ${limited ? "picked " : ""}runs.` : "",
    cases.some((c) => curve.cases[c].coarse) ? "Long curves are thinned, keeping their peaks." : "",
  ].join(" ");
  warn("curves-warnings", curve.warnings);
}

function drawTable() {
  const those = [...new Set([...axes.map((each) => each.choice), $("x"), $("y")].map(columnOf))].filter((column) => column.label !== "run");
  const rows = shown.flatMap((c) => rowsOf(c, true).map((i) => [c, i])).sort(([c, i], [d, j]) => c - d || numbers[c][i] - numbers[d][j]);
  if (those.includes(order.column)) {
    const rank = ([c, i]) => order.sign * valueOf(order.column, c, i);
    rows.sort((a, b) => Number.isNaN(rank(a)) - Number.isNaN(rank(b)) || rank(a) - rank(b) || 0);
  }
  const titles = those.map((column, k) => {
    const onclick = () => {
      order = { column, sign: order.column === column ? -order.sign : 1 };
      drawTable();
      $("runs").querySelectorAll("button")[k].focus();
    };
    return element("button", { type: "button", title: "Sort", onclick }, `${short(column.label, 40)}\u00a0${order.column !== column ? "↕" : order.sign > 0 ? "▲" : "▼"}`);
  });
  fill($("runs"), [...(several ? ["Case"] : []), "Run", ...titles], rows.slice(0, listed).map(([c, i]) =>
    row("td", [...(several ? [short(data.cases[c].name, 30)] : []), numbers[c][i], ...those.map((column) => cell(column, c, i))])));
  $("more").hidden = rows.length <= listed;
  $("listed").textContent = rows.length > listed ? `The first ${whole(listed)} of ${whole(rows.length)} rows.` : "";
}

function drawRuns() {
  const limits = axes.filter(({ low, high }) => low.value || high.value).map(({ choice, low, high }) => [columnOf(choice), +(low.value || -Infinity), +(high.value || Infinity)]);
  limited = limits.length > 0;
  listed = PAGE;
  picked = numbers.map((runs, c) => runs.map((_, i) => limits.every(([column, low, high]) => valueOf(column, c, i) >= low && valueOf(column, c, i) <= high)));
  const all = whole(total((c) => numbers[c].length));
  $("picked").textContent = limited ? `${whole(total((c) => rowsOf(c, true).length))} of ${all} runs picked` : `${all} runs, no limits set`;
  [drawParallel, drawScatter, drawCurves, drawTable].forEach((draw) => draw());
}

function startRuns() {
  const start = [...data.runs.axes];
  start.splice(2, Math.max(0, start.length - Math.max(4, Math.floor($("axes").clientWidth / 110)))); // what a phone has room for
  start.forEach((column, k) => {
    const [high, low] = ["at most", "at least"].map((placeholder) => element("input", { type: "number", step: "any", placeholder, onchange: drawRuns }));
    const choice = element("select", { ariaLabel: `Column of axis ${k + 1}` }, ...options(columns));
    const clear = () => [high, low].forEach((input) => Object.assign(input, { value: "", ariaLabel: `${columnOf(choice).label} ${input.placeholder}` }));
    Object.assign(choice, { value: column, onchange: () => (clear(), drawRuns()) });
    clear();
    axes.push({ choice, low, high, clear });
    $("axes").append(element("div", {}, choice, element("label", {}, "≤", high), element("label", {}, "≥", low)));
  });
  for (const [id, column] of [["x", start[0]], ["y", Math.min(...start.slice(1), start.at(-1))]]) {
    $(id).append(...options(columns));
    Object.assign($(id), { value: column, onchange: () => (drawScatter(), drawTable()) });
  }
  $("thinned").textContent = data.runs.note;
  $("bundle").hidden = !curves.length;
  $("curve").append(...options(curves));
  $("curve").onchange = drawCurves;
  $("clear").onclick = () => (axes.forEach((each) => each.clear()), drawRuns());
  $("more").onclick = () => ((listed += 5 * PAGE), drawTable());
  drawRuns();
  $("parallel").on("plotly_selected", brush);
}
