// Today and tomorrow.

const SPANS = [
  ["days", "Two days"],
  ["week", "Week"],
];
let fleetSpan = "days";

/** The part of a week's series that a span shows, for `periodChart`. */
function windowOf(first, length, todayStarts, span) {
  const now = data.history ? undefined : toSeconds(data.health.checked_at);
  return { first, from: span === "week" ? first : todayStarts, to: first + length, now };
}

const baselineSeries = ({ p10, p50, p90 }) => [
  { name: "p10 to p90", colour: "baseline", values: p10, band: p90 },
  { name: "Baseline", colour: "baseline", values: p50, dash: "dashed" },
];

function showDays() {
  const day = longDay(data.today);
  byId("days-shown").textContent = data.history
    ? `Replayed history: “today” is its last day, ${day}`
    : day;
  const choose = (span) => {
    fleetSpan = span;
    drawFleet();
  };
  const hasWeek = data.fleet.first < data.today_starts;
  byId("days-span").replaceChildren(...(hasWeek ? [switcher(SPANS, fleetSpan, choose)] : []));
  drawFleet();
}

function drawFleet() {
  const { fleet } = data;
  const shown = windowOf(fleet.first, fleet.spot.length, data.today_starts, fleetSpan);
  const reported = (at) => [
    "Meters in the sum",
    `${number(fleet.metered[at])} of ${number(data.health.assets)}`,
  ];
  const awaited = !data.history && !known(fleet.spot.at(-1));
  periodChart("fleet-energy", {
    ...shown,
    unit: ENERGY_UNIT,
    yaxis: FROM_ZERO,
    series: [
      ...baselineSeries(fleet),
      { name: "Bought", colour: "bought", values: fleet.bought },
      { name: "Assumed bought", colour: "bought", values: fleet.assumed, dash: "dashed" },
      { name: "Used", colour: "used", values: fleet.used },
    ],
    extraAt: (at) => (known(fleet.used[at]) ? [reported(at)] : []),
    empty: "There are no readings or forecasts of registered assets for these days.",
  });
  periodChart("fleet-open", {
    ...shown,
    unit: `${ENERGY_UNIT}; above zero, too little is bought`,
    series: [{ name: "Open", colour: "bought", values: fleet.open, bars: true }],
    empty: "Nothing is bought for these days.",
  });
  periodChart("fleet-price", {
    ...shown,
    unit: PRICE_UNIT,
    series: [{ name: "Spot", colour: "price", values: fleet.spot, steps: true }],
    hint: [
      "The baseline is use under a flat price.",
      awaited
        ? "Tomorrow’s prices and purchase come with the auction’s results."
        : "",
      `Times are ${plain(timezone)}.`,
    ].join(" "),
    empty: "There are no prices for these days. Send them with `flexcast send prices FILE`.",
  });
}
