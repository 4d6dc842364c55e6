// The money of the settled days. A total counts only the days on which it is known, and says so.

const knownSum = (values) => (values.some(known) ? sum(values) : null);

function onKnownDays(values) {
  const count = values.filter(known).length;
  return count < values.length ? ` on ${count} of ${counted(values.length, "day")}` : "";
}

function showEarnings() {
  const { day: days, margin, saving, imbalance_cost: imbalanceCost } = data.earnings;
  byId("earnings-shown").textContent = days.length
    ? `${counted(days.length, "settled day")}, up to ${longDay(days.at(-1))}`
    : "";
  const tiles = days.length ? [marginTile, billsTile, savingTile, imbalanceTile] : [];
  byId("earnings-tiles").replaceChildren(...tiles.map((make) => make(data.earnings)));
  const perDay = { days, unit: `${currency} per day`, format: money };
  const unsettled = "No day is settled yet. After delivery, run `flexcast settle --day YYYY-MM-DD`.";
  dayChart("daily-margin", {
    ...perDay,
    barmode: "overlay",
    series: [
      { name: "Margin", colour: "gain", values: margin.map((m) => (m >= 0 ? m : null)), bars: true },
      { name: "Loss", colour: "bad", values: margin.map((m) => (m < 0 ? m : null)), bars: true },
    ],
    empty: days.length
      ? "A day’s margin is known once its trades, readings and imbalance prices are all in, and none is in doubt."
      : unsettled,
  });
  byId("daily-details").hidden = !days.length;
  dayChart("daily-saving", {
    ...perDay,
    series: [
      { name: "Saving", colour: "gain", values: saving, bars: true },
      { name: "Imbalance cost", colour: "bought", values: imbalanceCost, bars: true },
    ],
    empty: "There were no forecasts or imbalance prices for these days.",
  });
  imbalanceChart(days, data.earnings.imbalance_share);
}

function marginTile({ margin, assumed_kwh: assumed }) {
  const total = knownSum(margin);
  if (!known(total)) {
    const lack = assumed.some(Boolean)
      ? "The purchases are assumed"
      : "Something is missing or in doubt";
    return tile("Margin", "Not known", lack);
  }
  const detail = `Bills less the cost of energy${onKnownDays(margin)}`;
  return total < 0 ? tile("Loss", money(-total), detail, "bad") : tile("Margin", money(total), detail);
}

function billsTile({ revenue, cost, margin, used_kwh: used }) {
  const billed = knownSum(revenue);
  const about = margin.every(known) ? "" : "about ";
  return tile(
    `Billed${known(billed) ? onKnownDays(revenue) : ""}`,
    known(billed) ? money(billed) : "Not known",
    `${number(sum(used) / 1000)} MWh cost ${about}${money(sum(cost))}`,
  );
}

function savingTile({ saving }) {
  const total = knownSum(saving);
  if (!known(total)) return tile("Saved by flexibility", "Not known", "There were no forecasts");
  return tile(
    total < 0 ? "Lost by flexibility" : "Saved by flexibility",
    money(Math.abs(total)),
    `Against the baseline, at spot prices${onKnownDays(saving)}`,
  );
}

function imbalanceTile({ imbalance_cost: costs, imbalance_share: shares, used_kwh: used }) {
  const volumes = used.map((kwh, day) => (known(shares[day]) ? Math.abs(kwh) : 0));
  const share = sum(volumes)
    ? sum(volumes.map((kwh, day) => kwh * shares[day])) / sum(volumes)
    : null;
  const cost = knownSum(costs);
  const detail = known(cost)
    ? `It ${cost < 0 ? "brought in" : "cost"} ${money(Math.abs(cost))}${onKnownDays(costs)}`
    : "What it cost is not known";
  return tile("Imbalance", percent(share), detail);
}
