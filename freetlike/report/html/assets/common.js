// What the charts share. Users' text enters the page as text nodes, and Plotly only through `safe`.
"use strict";
const $ = (id) => document.getElementById(id);
const unpack = (text) => Array.from(new Float64Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer));
const data = JSON.parse($("data").textContent, (_, value) => (value?.float64 === undefined ? value : unpack(value.float64)));
const several = data.cases.length > 1;
let shown = [0]; // the places of the cases that are drawn

const SYMBOLS = { circle: "●", square: "■", diamond: "◆", cross: "✚", x: "✖", pentagon: "⬟", star: "★", hourglass: "⧗" };
const FAINT = "#c4c4c4";
data.cases.forEach((look, i) => (look.symbol = Object.keys(SYMBOLS)[(i + Math.floor(i / 8)) % 8]));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
const options = (items) => items.map((item, i) => new Option(item.label, i));
const row = (tag, cells, className = "") => element("tr", { className }, ...cells.map((cell) => element(tag, {}, cell)));
const fill = (table, header, rows) => table.replaceChildren(element("thead", {}, row("th", header)), element("tbody", {}, ...rows));
const safe = (text) => text.replace(/[&<>%$]/g, (c) => `&#${c.charCodeAt(0)};`);
const short = (text, most) => (text.length > most ? `${text.slice(0, most - 13)}…${text.slice(-12)}` : text);
const tip = (c, ...lines) => [...(several ? [data.cases[c].name] : []), ...lines].map((line) => safe(short(line, 70))).join("<br>");
const whole = (count) => count.toLocaleString("en");
const drawable = (x) => x !== null && Math.abs(x) < 1e300;
const orGap = (x) => (drawable(x) ? x : null);
const having = (item) => shown.filter((c) => item.cases[c]);

const raised = (power) => [...String(+power)].map((c) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(c)]).join("");
const typeset = (text) => text.replace(/e(.*)/, (_, power) => `×10${raised(power)}`).replace("-", "−").replace("Infinity", "∞");
function number(x, digits = 5) {
  if (x === undefined || Number.isNaN(x)) return "no value";
  const rounded = +x.toPrecision(digits);
  return typeset(x && (Math.abs(x) < 1e-3 || Math.abs(x) >= 1e7) ? rounded.toExponential() : String(rounded));
}

// The ends of some values, and the digits that tell a thousand steps between them apart.
function extent(values) {
  const finite = values.filter(drawable);
  const [low, high] = [Math.min, Math.max].map((pick) => finite.reduce((a, b) => pick(a, b), finite[0] ?? 0));
  const depth = high > low ? Math.log10(Math.max(-low, high) / (high - low)) : 2;
  return { low, high, digits: Math.min(15, 4 + Math.max(0, Math.round(depth))) };
}

function interpolate(x, xs, ys) {
  const found = xs.findIndex((value) => value >= x);
  const i = found < 0 ? xs.length - 1 : Math.max(1, found);
  return ys[i - 1] + ((x - xs[i - 1]) / (xs[i] - xs[i - 1])) * (ys[i] - ys[i - 1]);
}

function warn(id, warnings) {
  const alerts = warnings.flatMap(([text, cases]) => {
    const names = cases.filter((c) => shown.includes(c)).map((c) => data.cases[c].name);
    return names.length ? [element("p", { className: "alert" }, several ? `(${names.join(", ")}) ${text}` : text)] : [];
  });
  const more = alerts.splice(2);
  if (more.length) alerts.push(element("details", {}, element("summary", {}, `${more.length} more on these numbers`), ...more));
  $(id).replaceChildren(...alerts);
}

// A trace in a case's look: its colour, and for those who cannot tell colours apart, its symbol and dashes.
function trace(c, { line, marker, ...rest }) {
  const { name, colour, symbol, dash } = data.cases[c];
  return {
    name: safe(short(name, 30)), showlegend: false, hoverinfo: rest.hovertext ? "text" : "skip", mode: "lines", ...rest,
    line: { color: colour, dash, ...line }, marker: { color: colour, symbol, ...marker },
  };
}
const key = (c, mode) => trace(c, { x: [null], y: [null], mode, showlegend: several && shown.length <= 8, marker: { size: 8 } });
const axis = (label, more) => ({
  title: { text: safe(short(label, 50)), standoff: 8 }, type: "linear", automargin: true, zeroline: false,
  showline: true, linecolor: "#777", gridcolor: "#e8e8e8", exponentformat: "power", ...more,
});

function chart(id, traces, layout) {
  const touch = matchMedia("(pointer: coarse)").matches; // there, a drag must scroll the page
  const common = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#222" }, margin: { l: 55, r: 10, t: 28, b: 45 },
    hovermode: "closest", hoverlabel: { bgcolor: "#fff", font: { color: "#222" } }, dragmode: touch ? false : "zoom",
    showlegend: true, legend: { orientation: "h", y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
  };
  // The buttons are listed, so that none that would upload the chart can appear.
  const config = { responsive: true, displaylogo: false, showTips: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  Plotly.react(id, traces, { ...common, ...layout }, { ...config, displayModeBar: touch || id === "parallel" ? false : "hover" });
}
