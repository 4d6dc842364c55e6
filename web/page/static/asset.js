// One asset. Its data is fetched when it is picked or, in a report, read from the file itself.

const detailed = embedded("detailed");
const chosen = { span: innerWidth < 560 ? "days" : "week", risk: null, parameter: null };

async function detailOf(id) {
  if ("served" in document.body.dataset)
    return fetchJson(`asset.json?id=${encodeURIComponent(id)}`);
  if (detailed.includes(id)) return embedded(`detail-${detailed.indexOf(id)}`);
  throw new Error(
    "This file has no charts for this asset. See it under `flexcast serve`, or write a file with `flexcast report FILE.html --asset ID`.",
  );
}

async function pickAsset(asset) {
  markPicked(asset.id);
  const detail = await detailOf(asset.id).catch((error) => error);
  if (listing.picked !== asset.id) return;
  const absent = detail instanceof Error;
  const facts = [
    known(asset.max_kw) && `${number(asset.max_kw)} kW`,
    asset.group,
    asset.response,
    `meter ${stateName(asset.meter)}`,
  ];
  byId("asset-name").textContent = asset.id;
  byId("asset-facts").textContent = facts.filter(Boolean).join(" · ");
  byId("asset").hidden = false;
  byId("asset-absent").hidden = !absent;
  byId("asset-charts").hidden = byId("asset-span").hidden = absent;
  if (absent)
    return byId("asset-absent").replaceChildren(
      element("span", {}, ...withCommands(detail.message)),
    );
  byId("asset-span").replaceChildren(
    switcher(
      SPANS,
      chosen.span,
      choice("span", () => drawMeter(detail)),
    ),
  );
  drawMeter(detail);
  drawStep(detail.step);
  showEnvelope(detail.envelope);
  showParameters(detail.parameters);
}

/** What a control calls: remember the choice for the next asset too, and draw again. */
const choice = (name, draw) => (value) => {
  chosen[name] = value;
  draw();
};

function drawMeter(detail) {
  const { kwh, doubtful } = detail;
  const shown = windowOf(detail.first, kwh.length, detail.today_starts, chosen.span);
  // A reading in the wrong unit would flatten all the others, so it is marked at zero.
  const believed = kwh.map((value, at) =>
    ["over_max_kw", "held"].includes(doubtful[at]) ? null : value,
  );
  const marks = believed.map((value, at) => (doubtful[at] ? (value ?? 0) : null));
  periodChart("asset-energy", {
    ...shown,
    unit: ENERGY_UNIT,
    yaxis: FROM_ZERO,
    series: [
      ...baselineSeries(detail),
      { name: "Meter", colour: "used", values: believed },
      { name: "Not measured", colour: "bad", values: marks, marks: true },
    ],
    extraAt: (at) =>
      doubtful[at] ? [[`Read, but ${stateName(doubtful[at])}`, number(kwh[at])]] : [],
    empty: "This asset has no readings or forecasts for these days.",
  });
  const sent = detail.signal.some(known);
  periodChart("asset-signal", {
    ...shown,
    unit: PRICE_UNIT,
    series: signalSeries(detail.signal, sent ? detail.spot : []),
    hint: "The baseline is use under a flat price. A flexible asset is meant to leave it when the signal moves.",
    empty: "No signal was sent for these days.",
  });
}

function drawStep(step) {
  if (step.lacking) return showNothing("asset-step", `Not known yet – ${step.lacking}.`);
  if (!step.change_kw.some(Boolean))
    return showNothing(
      "asset-step",
      "Its use shows no answer to the price that stands out from noise.",
    );
  const bound = (sign) => step.change_kw.map((kw, at) => kw + sign * 2 * step.error_kw[at]);
  const rough = (value) => number(Number(value.toPrecision(3)));
  const effect = `Load falls by up to ${rough(step.size_kw)} kW and stays down for ${rough(step.duration_hours)} h, which moves ${rough(step.energy_moved_kwh)} kWh.`;
  seriesChart("asset-step", {
    x: step.hours,
    unit: "change in kW",
    series: [
      { name: "95% band", colour: "used", values: bound(-1), band: bound(1) },
      { name: "Change", colour: "used", values: step.change_kw },
    ],
    titleAt: (at) =>
      `${number(Math.abs(step.hours[at]))} h ${step.hours[at] < 0 ? "before" : "after"} the rise`,
    layoutFor: (width) => ({
      xaxis: { dtick: width < 400 ? 12 : 6, ticksuffix: " h" },
      shapes: [rule(0, "muted", "price rises")],
    }),
    hint: `At hour 0 the price rises by ${rough(step.step_per_mwh)} ${PRICE_UNIT}, as published beforehand. ${step.size_kw ? effect : ""}`,
  });
}

function showEnvelope(envelope) {
  if (!envelope)
    return showNothing(
      "asset-envelope",
      "Envelopes come with `flexcast bid`, from 14 days of readings on.",
    );
  const promising = envelope.hold_minutes.findIndex((holds) => holds.flat().some(Boolean));
  if (promising < 0)
    return showNothing("asset-envelope", `It can promise no change on ${longDay(envelope.day)}.`);
  const risks = envelope.risks.map((risk, index) => [index, `Risk ${risk}`]);
  const draw = () => drawEnvelope(envelope, chosen.risk ?? promising);
  draw();
  const control = switcher(risks, chosen.risk ?? promising, choice("risk", draw));
  partsOf(byId("asset-envelope")).controls.replaceChildren(control);
}

function drawEnvelope({ day, starts, change_kw: changes, hold_minutes: holds }, risk) {
  const signed = changes.map((kw) => (kw > 0 ? "+" : "") + number(kw));
  const hours = holds[risk].map((row) => row.map((minutes) => minutes / 60));
  const ticks = starts.map((_, hour) => hour).filter((hour) => hour % 6 === 0);
  const build = () => ({
    traces: [
      {
        type: "heatmap",
        z: hours,
        xgap: 2,
        ygap: 2,
        hoverinfo: "none",
        zmin: 0,
        zmax: Math.max(...holds.flat(2)) / 60,
        colorscale: [
          [0, colourOf("grid")],
          [0.001, colourOf("tint")],
          [1, colourOf("accent")],
        ],
        colorbar: { thickness: 8, outlinewidth: 0, ticksuffix: " h", nticks: 5, ypad: 0 },
      },
    ],
    hovermode: "closest",
    xaxis: {
      tickvals: ticks,
      ticktext: ticks.map((hour) => localClock(starts[hour])),
      ticks: "",
      showspikes: false,
    },
    yaxis: {
      tickvals: signed.map((_, row) => row),
      ticktext: signed,
      ticks: "",
      showgrid: false,
      zeroline: false,
    },
  });
  showPlot("asset-envelope", {
    unit: "change in kW",
    hint: `For how many hours a change from the baseline can be held, by its start on ${longDay(day)}. Grey is no promise, and a larger risk is bolder.`,
    build,
    describe: ({ x, y, z }) => ({
      title: localMoment(starts[x]),
      rows: [[`${signed[y]} kW`, `for ${number(z)} h`]],
    }),
  });
}

function showParameters({ day: days, values }) {
  const names = Object.keys(values).filter((name) => values[name].some(known));
  if (!names.length)
    return showNothing(
      "asset-parameters",
      "Parameters are recorded with each day’s forecast, and there is none yet.",
    );
  const moved = names.find((name) => new Set(values[name]).size > 1) ?? names[0];
  const current = () => (names.includes(chosen.parameter) ? chosen.parameter : moved);
  const draw = () =>
    dayChart("asset-parameters", {
      days,
      unit: "at each day’s forecast",
      series: [{ name: plain(current()), colour: "accent", values: values[current()] }],
    });
  draw();
  const control = dropdown(
    "Parameter",
    names.map((name) => [name, name]),
    current(),
    choice("parameter", draw),
  );
  partsOf(byId("asset-parameters")).controls.replaceChildren(control);
}
