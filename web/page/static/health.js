// Is all well?

function showHealth() {
  const { health } = data;
  const when = localMoment(toSeconds(health.checked_at));
  byId("checked").textContent =
    "served" in document.body.dataset ? `Checked ${when}` : `As it stood on ${when}`;
  showVerdict(health.findings);
  showFirstSteps(health);
  showTopics(health.topics);
  const tiles = health.trading ? [lagTile, metersTile, deadLettersTile, gateTile] : [];
  byId("health-tiles").replaceChildren(...tiles.map((make) => make(health)));
}

function showVerdict(findings) {
  const problems = findings.filter((one) => one.needs_person).length;
  const taken = findings.filter((one) => one.acknowledged).length;
  const well = data.assets?.id.length ? "All is well" : "Ready, and waiting for its first data";
  const calm = taken ? `Nothing new, and ${counted(taken, "thing")} acknowledged` : well;
  const verdict = problems ? `${counted(problems, "thing")} for a person to look at` : calm;
  const items = findings.map(({ message, acknowledged, needs_person: urgent }) =>
    finding(acknowledged ? `Acknowledged: ${message}` : message, urgent ? "bad" : ""),
  );
  byId("verdict").className = `card verdict ${problems ? "bad" : taken ? "" : "good"}`;
  byId("verdict").replaceChildren(
    element("strong", {}, verdict),
    element("ul", { className: "findings" }, ...items),
  );
}

function showFirstSteps({ assets, meters, topics, forecasts }) {
  const sent = (name) =>
    topics.some(({ topic, consumed, lag }) => topic === name && consumed + lag > 0);
  const steps = [
    [
      sent("assets"),
      "Send the assets, with the columns asset_id and max_kw: `flexcast send assets FILE`",
    ],
    [sent("readings"), "Send some weeks of meter readings: `flexcast send readings FILE`"],
    [
      sent("prices"),
      "Send spot prices, which a bid needs and a forecast does not: `flexcast send prices FILE`",
    ],
    [false, "Work them off, unless flexcast is serving: `flexcast stream --until-idle`"],
  ];
  byId("start").hidden = !meters || Boolean(forecasts.newest_day || (assets && meters.until));
  byId("steps").replaceChildren(...steps.map(([done, text]) => finding(text, done ? "done" : "")));
}

function showTopics(topics) {
  byId("topics").hidden = !topics.length;
  fillTable("topic-table", topics, "", [
    ["Topic", (flow) => flow.topic],
    ["Consumed", (flow) => number(flow.consumed), "number"],
    ["Lag", (flow) => number(flow.lag), "number"],
    ["Last hour", (flow) => number(flow.last_hour), "number"],
  ]);
}

const toneOf = (health, ...checks) =>
  health.findings.some((one) => one.needs_person && checks.includes(one.check)) ? "bad" : "";

function lagTile(health) {
  const { topics } = health;
  if (!topics.length) return tile("Lag", "Unknown", "The topics cannot be read", "bad");
  const [lag, arrived] = ["lag", "last_hour"].map((name) => sum(topics.map((flow) => flow[name])));
  return tile(
    "Lag",
    counted(lag, "message"),
    `${number(arrived)} arrived in the last hour`,
    toneOf(health, "lag"),
  );
}

function metersTile(health) {
  const { reporting, inactive, ...unwell } = health.meters.counts;
  const faults = Object.entries(unwell).filter(([, count]) => count);
  const detail = faults
    .map(([state, count]) => `${stateName(state)}: ${number(count)}`)
    .join(" · ");
  const value = `${number(reporting)} of ${number(reporting + sum(Object.values(unwell)))}`;
  return tile(
    "Meters reporting",
    value,
    detail || "None is silent",
    toneOf(health, ...Object.keys(unwell)),
  );
}

function deadLettersTile(health) {
  const causes = Object.entries(health.dead_letters.unresolved);
  const detail = causes.map(([cause, count]) => `${cause}: ${number(count)}`).join(" · ");
  const count = number(sum(causes.map(([, n]) => n)));
  return tile(
    "Dead letters",
    count,
    detail || "None awaits a person",
    toneOf(health, "dead_letters"),
  );
}

function gateTile(health) {
  const { gate_closure: gate, bid, last_bid: last } = health.trading;
  const left = duration(toSeconds(gate) - toSeconds(health.checked_at));
  const isAssumed = (day) => health.trading.days.some((one) => one.day === day && one.assumed_kwh);
  const stateOf = ({ day, state }) =>
    state === "cleared" && isAssumed(day) ? "assumed cleared" : state;
  const none =
    data.history && last
      ? `Last bid, for ${shortDay(last.day)}: ${stateOf(last)}`
      : `No bid for ${shortDay(bid.day)}`;
  const state = bid.made_at
    ? `Bid for ${shortDay(bid.day)}: ${stateOf(bid)}, up to ${number(bid.peak_mw)} MW`
    : none;
  return tile(
    "Next gate closure",
    `in ${left}`,
    state,
    bid.state === "failed" ? "bad" : toneOf(health, "bid"),
  );
}
