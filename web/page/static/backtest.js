// A backtest's report: its total cost against the status quo, and the weeks behind it.

const { summary, days } = data;
const view = { week: 0, asset: 0 };

function showScores() {
  const [rival, gain] = [summary.status_quo, summary.gain_over_status_quo];
  const fees = summary.imbalance_fees + summary.intraday_fees;
  const change = `${percent(Math.abs(summary.energy_change))} ${summary.energy_change < 0 ? "less" : "more"} than under flat`;
  const possible = known(summary.savings_share)
    ? "Of what passing on the spot price saves"
    : "The spot price saves nothing here";
  byId("scored").textContent =
    `${counted(summary.assets, "simulated asset")}, ${longDay(summary.first_day)} to ${longDay(summary.last_day)}` +
    `. They used ${number(summary.used_kwh / 1000)} MWh, ${change}`;
  byId("score-tiles").append(
    tile(
      "Against the status quo",
      summary.counts ? `${money(Math.abs(gain))} ${gain < 0 ? "more" : "less"}` : "Does not count",
      `It passes on the spot price, and costs ${money(rival.total_cost)}`,
    ),
    tile(
      "Total cost",
      money(summary.total_cost),
      `${money(summary.cost)} at spot, ${money(fees)} in fees, ${money(summary.other_cost)} other`,
    ),
    tile("Savings share", percent(summary.savings_share), possible),
    tile(
      "Imbalance",
      percent(summary.imbalance_share),
      `The status quo’s is ${percent(rival.imbalance_share)}`,
    ),
  );
  byId("notes").append(...summary.notes.map((note) => finding(note, "")));
  byId("notes").hidden = !summary.notes.length;
}

function drawDays() {
  const running = (values, total = 0) => values.map((value) => (total += value));
  const spot = { name: "spot", colour: "price", values: running(days.spot_saving), dash: "dashed" };
  const ours = { name: summary.strategy, colour: "gain", values: running(days.saving) };
  dayChart("total-gain", {
    days: days.day,
    unit: "with fees and other costs, in the prices’ currency",
    format: money,
    yaxis: FROM_ZERO,
    series: [{ name: summary.strategy, colour: "gain", values: running(days.gain) }],
  });
  dayChart("total-saving", {
    days: days.day,
    unit: "against flat, in the prices’ currency",
    format: money,
    yaxis: FROM_ZERO,
    series: summary.strategy === "spot" ? [ours] : [spot, ours],
  });
  imbalanceChart(days.day, days.imbalance_share);
}

function drawWeek(week) {
  view.week = week;
  const [begin, end] = [week * 7, Math.min(week * 7 + 7, days.day.length)];
  const shown = {
    first: data.first,
    from: days.starts[begin],
    to: days.starts[end] ?? data.first + data.used.length,
  };
  const asset = data.assets[view.asset];
  byId("week-shown").textContent =
    `${longDay(days.day[begin])} to ${longDay(days.day[end - 1])}, ${plain(timezone)} time`;
  pager(byId("weeks"), week, Math.ceil(days.day.length / 7), drawWeek);
  const draw = (id, unit, series) => periodChart(id, { ...shown, unit, series });
  draw("fleet-energy", ENERGY_UNIT, [
    { name: "Under flat", colour: "baseline", values: data.flat, dash: "dashed" },
    { name: "Bought", colour: "bought", values: data.bought },
    { name: "Used", colour: "used", values: data.used },
  ]);
  draw("fleet-price", PRICE_UNIT, [
    { name: "Spot", colour: "price", values: data.spot, steps: true },
  ]);
  draw("asset-energy", ENERGY_UNIT, [{ name: "Meter", colour: "used", values: asset.kwh }]);
  draw("asset-signal", PRICE_UNIT, signalSeries(asset.signal, data.spot));
}

function showAssetChoice() {
  const choose = (index) => {
    view.asset = index;
    drawWeek(view.week);
  };
  const some =
    data.assets.length < summary.assets
      ? `. This file holds the ${number(data.assets.length)} that follow their signals most`
      : "";
  byId("assets-shown").textContent = `In the same week${some}`;
  byId("asset-choice").append(
    dropdown(
      "Asset",
      data.assets.map(({ id }, index) => [index, id]),
      0,
      choose,
    ),
  );
}

showScores();
drawDays();
showAssetChoice();
drawWeek(0);
document.body.dataset.ready = "";
