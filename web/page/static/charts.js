// Charts of series, over market periods or over days.
//
// A series is {name, colour, values}. It is a line, which `steps` and `dash` can change, unless it
// has `bars`, `marks` or `band` (the upper values).

const TICK_PIXELS = 66;
const FROM_ZERO = { rangemode: "tozero" };

const hasValues = (series) => series.values.some(known);

function traceOf(series, x) {
  const { name, values: y } = series;
  const color = colourOf(series.colour);
  if (series.band) return bandTrace(series, x, color);
  const common = { name, x, y, hoverinfo: "none" };
  if (series.bars) return { ...common, type: "bar", marker: { color, cornerradius: 2 } };
  if (series.marks) return { ...common, mode: "markers", marker: { color, size: 6 } };
  // A value between two gaps has no line to be part of.
  const size = y.map((_, index) => (known(y[index - 1]) || known(y[index + 1]) ? 0 : 5));
  const line = {
    color,
    width: series.dash ? 1.5 : 2,
    dash: series.dash && "3px,3px",
    shape: series.steps ? "hvh" : "linear",
  };
  const lone = size.some((pixels, index) => pixels && known(y[index]));
  return { ...common, line, mode: lone ? "lines+markers" : "lines", marker: { color, size } };
}

/** One closed shape for each unbroken run, since plotly would fill across a gap. */
function bandTrace({ name, values: low, band: high }, x, color) {
  const outline = [];
  for (let begin = 0, end = 0; begin < x.length; begin = end = end + 1) {
    while (known(low[end])) end++;
    const run = Array.from({ length: end - begin }, (_, n) => begin + n);
    if (run.length)
      outline.push(
        ...run.map((n) => [x[n], low[n]]),
        ...run.reverse().map((n) => [x[n], high[n]]),
        [null, null],
      );
  }
  const [xs, ys] = [0, 1].map((axis) => outline.map((point) => point[axis]));
  return {
    name,
    x: xs,
    y: ys,
    mode: "none",
    fill: "toself",
    fillcolor: `${color}30`,
    hoverinfo: "skip",
  };
}

function seriesChart(
  id,
  { x, series, titleAt, layoutFor, format = number, extraAt = () => [], empty, ...text },
) {
  const drawn = series.filter(hasValues);
  if (!drawn.length) return showNothing(id, empty);
  const describe = ({ pointIndex: at }) => ({
    title: titleAt(at),
    rows: drawn
      .filter(({ values, marks }) => known(values[at]) && !marks)
      .map((one) => [
        swatch(one),
        format(one.values[at]) + (one.band ? ` to ${format(one.band[at])}` : ""),
      ])
      .concat(extraAt(at)),
  });
  const build = (width) => ({ traces: drawn.map((one) => traceOf(one, x)), ...layoutFor(width) });
  showPlot(id, { ...text, legend: series.length > 1 ? drawn : [], build, describe });
}

/** Series that begin at period `first`, drawn from period `from` up to `to`. x is in seconds. */
function periodChart(id, { first, from, to, series, now, extraAt, yaxis, ...rest }) {
  const cut = (values) => values?.slice(from - first, to - first);
  const starts = cut(series[0].values).map((_, index) => (from + index) * periodSeconds);
  seriesChart(id, {
    ...rest,
    x: starts.map((start) => start + periodSeconds / 2),
    series: series.map((one) => ({ ...one, values: cut(one.values), band: cut(one.band) })),
    titleAt: (at) => localMoment(starts[at]),
    extraAt: extraAt && ((at) => extraAt(from - first + at)),
    layoutFor: (width) => ({ ...timeLayout(starts, width, now), yaxis }),
  });
}

function timeLayout(starts, width, now) {
  const range = [starts[0], starts.at(-1) + periodSeconds];
  const hoursPerTick = (TICK_PIXELS * (range[1] - range[0])) / 3600 / width;
  const step = [3, 6, 12].find((hours) => hours >= hoursPerTick) ?? 24;
  const clocks = new Map(starts.map((start) => [start, localClock(start)]));
  const onStep = (start, hours) =>
    clocks.get(start).endsWith(":00") && parseInt(clocks.get(start)) % hours === 0;
  const midnights = starts.filter((start) => onStep(start, 24));
  const daysPerTick = Math.ceil(hoursPerTick / 24);
  const tickvals = starts
    .filter((start) => onStep(start, step))
    .filter((_, n) => n % daysPerTick === 0);
  const ticktext = tickvals.map((start) =>
    onStep(start, 24) ? `<b>${localDate(start)}</b>` : clocks.get(start),
  );
  const shapes = midnights.map((start) => rule(start, "grid"));
  if (now > range[0] && now < range[1]) shapes.push(rule(now, "muted", "now"));
  return { xaxis: { range, tickvals, ticktext }, shapes };
}

function rule(x, colour, text = "") {
  const label = {
    text,
    textposition: "end",
    textangle: 0,
    xanchor: "left",
    yanchor: "top",
    padding: 4,
  };
  return {
    type: "line",
    layer: "below",
    x0: x,
    x1: x,
    yref: "paper",
    y0: 0,
    y1: 1,
    label,
    line: { color: colourOf(colour), width: 1 },
  };
}

/** One value for each delivery day. x is in days since 1970, so that a missing day leaves a gap. */
function dayChart(id, { days, yaxis, barmode, ...rest }) {
  const x = days.map((day) => toSeconds(day) / 86400);
  const layoutFor = (width) => {
    const margin = Math.max(6 - (x.at(-1) - x[0]), 0) / 2 + 0.6;
    const range = [x[0] - margin, x.at(-1) + margin];
    const least = (TICK_PIXELS * (range[1] - range[0])) / width;
    const tickvals = x.reduce(
      (ticks, day) => (day - ticks.at(-1) < least ? ticks : [...ticks, day]),
      [],
    );
    const ticktext = tickvals.map((day) => shortDay(days[x.indexOf(day)]));
    return { xaxis: { range, tickvals, ticktext }, yaxis, barmode };
  };
  seriesChart(id, { ...rest, x, layoutFor, titleAt: (at) => longDay(days[at]) });
}

function imbalanceChart(days, shares) {
  dayChart("daily-imbalance", {
    days,
    unit: "|used − bought|, as a share of use",
    format: percent,
    yaxis: { ...FROM_ZERO, tickformat: "~%" },
    series: [{ name: "Imbalance", colour: "bought", values: shares, bars: true }],
    empty: "Imbalance is known once a day that was bought for has been settled.",
  });
}

const signalSeries = (signal, spot) => [
  { name: "Signal", colour: "accent", values: signal, steps: true },
  { name: "Spot", colour: "price", values: spot, steps: true, dash: "dashed" },
];
