// A figure: its caption, its plot and its tooltip. plotly.js draws the plot. The legend and the
// tooltip are the page's own elements, because plotly reads markup in labels and knows no time zone.

const MARGIN = { l: 52, r: 8, t: 8, b: 30 };
const redraws = new Map();

const colourOf = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

/** The figure's parts, made on first use. */
function partsOf(figure) {
  const names = ["unit", "controls", "legend", "plot", "empty", "hint"];
  if (!figure.querySelector(".plot")) {
    const [unit, controls, legend, ...rest] = names.map((className) =>
      element("div", { className }),
    );
    const title = figure.querySelector("h3");
    figure.append(element("figcaption", {}, title, unit, legend, controls), ...rest);
    Object.assign(rest[0], { role: "img", ariaLabel: `Chart: ${title.textContent}` });
  }
  return Object.fromEntries(names.map((name) => [name, figure.querySelector(`.${name}`)]));
}

function showNothing(id, message) {
  const { plot, empty, ...others } = partsOf(byId(id));
  redraws.delete(id);
  Plotly.purge(plot);
  Object.values(others).forEach((part) => part.replaceChildren());
  empty.replaceChildren(element("p", {}, ...withCommands(message)));
  [plot.hidden, empty.hidden] = [true, false];
}

/** `build(width)` gives traces and layout, again whenever the width or the colour scheme changes. */
function showPlot(id, { unit, legend = [], hint = "", build, describe }) {
  const parts = partsOf(byId(id));
  [parts.plot.hidden, parts.empty.hidden] = [false, true];
  parts.unit.textContent = unit;
  parts.hint.textContent = hint;
  parts.legend.replaceChildren(...legend.map(swatch));
  const redraw = () => {
    const { clientWidth: width, clientHeight: height } = parts.plot;
    if (!width) return;
    const { traces, ...layout } = build(width - MARGIN.l - MARGIN.r);
    const styled = { ...styledLayout(layout), width, height };
    Plotly.react(parts.plot, traces, styled, { displayModeBar: false, doubleClick: false });
    parts.plot.removeAllListeners("plotly_hover");
    parts.plot.on("plotly_hover", ({ points, event }) => showTooltip(describe(points[0]), event));
    parts.plot.onmouseleave = hideTooltip;
  };
  redraws.set(id, redraw);
  redraw();
}

function styledLayout({ xaxis, yaxis, ...rest }) {
  const axis = {
    fixedrange: true,
    gridcolor: colourOf("grid"),
    zerolinecolor: colourOf("line"),
    ticklabelstandoff: 6,
  };
  const spike = {
    spikemode: "across",
    spikethickness: 1,
    spikedash: "solid",
    spikecolor: colourOf("line"),
  };
  return {
    margin: MARGIN,
    font: {
      family: getComputedStyle(document.body).fontFamily,
      size: 11.5,
      color: colourOf("muted"),
    },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    showlegend: false,
    dragmode: false,
    hovermode: "x",
    bargap: 0.25,
    xaxis: {
      ...axis,
      ...spike,
      showspikes: true,
      showgrid: false,
      zeroline: false,
      tickangle: 0,
      ...xaxis,
    },
    yaxis: {
      ...axis,
      nticks: 6,
      exponentformat: "none",
      separatethousands: true,
      automargin: true,
      ...yaxis,
    },
    ...rest,
  };
}

function swatch({ name, colour, band, bars, marks, dash }) {
  const key = element("i", {
    className: band ? "band" : marks ? "mark" : bars ? "bar" : (dash ?? ""),
  });
  key.style.color = `var(--${colour})`;
  return element("span", {}, key, name);
}

function showTooltip({ title, rows }, event) {
  const tooltip = byId("tooltip");
  const lines = rows.map(([label, value]) => element("div", {}, label, element("b", {}, value)));
  tooltip.replaceChildren(element("strong", {}, title), ...lines);
  tooltip.hidden = false;
  const { clientX: x, clientY: y } = event.touches?.[0] ?? event;
  const left = x + 16 + tooltip.offsetWidth < innerWidth ? x + 16 : x - 16 - tooltip.offsetWidth;
  tooltip.style.translate = `${Math.max(left, 4)}px ${Math.max(y - tooltip.offsetHeight - 8, 4)}px`;
}

const hideTooltip = () => (byId("tooltip").hidden = true);

const redrawAll = () => redraws.forEach((redraw) => redraw());
let pageWidth = document.body.clientWidth;
new ResizeObserver(() => {
  if (pageWidth !== (pageWidth = document.body.clientWidth)) requestAnimationFrame(redrawAll);
}).observe(document.body);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redrawAll);
addEventListener("scroll", hideTooltip, { passive: true });
