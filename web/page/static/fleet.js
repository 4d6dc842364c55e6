// Today and tomorrow, and what flexibility earned.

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
      { name: "Used", colour: "used", values: fleet.used },
    ],
    extraAt: (at) => (known(fleet.used[at]) ? [reported(at)] : []),
    empty: "There are no readings or forecasts of registered assets for these days.",
  });
  periodChart("fleet-price", {
    ...shown,
    unit: PRICE_UNIT,
    series: [{ name: "Spot", colour: "price", values: fleet.spot, steps: true }],
    hint: [
      "The baseline is use under a flat price, and its band is the sum of the assets’ bands.",
      awaited
        ? "Tomorrow’s baseline comes at 10:00, and its prices and purchase at about 13:00."
        : "",
      `Times are ${plain(timezone)}.`,
    ].join(" "),
    empty: "There are no prices for these days. Send them with `flexcast send prices FILE`.",
  });
}

function showEarnings() {
  const {
    day: days,
    saving,
    imbalance_cost: imbalanceCost,
    imbalance_share: shares,
  } = data.earnings;
  byId("earnings-shown").textContent = days.length
    ? `${counted(days.length, "settled day")}, up to ${longDay(days.at(-1))}`
    : "";
  byId("earnings-tiles").replaceChildren(...(days.length ? earningsTiles(data.earnings) : []));
  dayChart("daily-saving", {
    days,
    unit: `${currency} per day`,
    format: money,
    series: [
      { name: "Saving", colour: "gain", values: saving, bars: true },
      { name: "Imbalance cost", colour: "bought", values: imbalanceCost, bars: true },
    ],
    empty: "No day is settled yet. After delivery, run `flexcast settle --day YYYY-MM-DD`.",
  });
  imbalanceChart(days, shares);
}

function earningsTiles({
  saving,
  cost,
  imbalance_cost: imbalanceCost,
  imbalance_share: shares,
  used_kwh: used,
}) {
  const volumes = used.map((kwh, day) => (known(shares[day]) ? Math.abs(kwh) : 0));
  const imbalance = sum(volumes)
    ? sum(volumes.map((kwh, day) => kwh * shares[day])) / sum(volumes)
    : null;
  const saved = saving.some(known) ? sum(saving) : null;
  return [
    tile("Saving", money(saved), "Against the baseline, at spot prices"),
    tile("Imbalance", percent(imbalance), `It cost ${money(sum(imbalanceCost))}`),
    tile(
      "Earned",
      money(known(saved) ? saved - sum(imbalanceCost) : null),
      "The saving, less what imbalance cost",
    ),
    tile("Paid for energy", money(sum(cost)), `For ${number(sum(used) / 1000)} MWh`),
  ];
}
