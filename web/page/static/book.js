// The position, the orders and the schedule.

const MARKETS = {
  "day-ahead": "Day-ahead auction",
  ida1: "First intraday auction",
  ida2: "Second intraday auction",
  ida3: "Third intraday auction",
  continuous: "Continuous trading",
};
const ORDER_STATES = {
  held: ["Waits for approval", "bad"],
  by_hand: ["To be placed by hand", ""],
  unsent: ["Not sent", "bad"],
  replayed: ["Replayed", ""],
  submitted: ["Placed", "accent"],
  failed: ["Not placed", "bad"],
  cleared: ["Cleared", "good"],
  withdrawn: ["Withdrawn", ""],
};
const DUTIES = {
  "fetch-weather": "Fetch the weather",
  "fetch-prices": "Fetch spot prices",
  "fetch-imbalance": "Fetch imbalance prices",
  forecast: "Issue forecasts",
  bid: "Bid in the day-ahead auction",
  signal: "Send customers their prices",
  correct: "Correct today’s prices",
  settle: "Settle yesterday",
  refit: "Refit the models",
};
const RUN_STATES = {
  running: ["Running", "accent"],
  waiting: ["Waits for input", ""],
  failed: ["Failed", "bad"],
  done: ["Done", "good"],
};

const megawattHours = (kwh) => (known(kwh) ? number(kwh / 1000, 2) : UNKNOWN);

/** A day that is replayed, or that came before the project's first bid, lacks nothing. */
const isTrading = ({ day, replayed }) =>
  !replayed && data.health.trading.days.some((one) => one.day === day);
const openOf = (position) => (isTrading(position) ? position.open : null);

function showBook() {
  const { positions, orders } = data.book;
  fillTable("position-table", positions, "", [
    ["Delivery day", ({ day }) => longDay(day)],
    ["Purchase", purchaseState],
    ["Bought, MWh", (one) => megawattHours(one.bought_kwh), "number"],
    ["Expected use", (one) => megawattHours(one.expected_kwh), "number"],
    ["Still to buy", (one) => megawattHours(openOf(one)?.to_buy_kwh), "number"],
    ["Still to sell", (one) => megawattHours(openOf(one)?.to_sell_kwh), "number"],
    ["Next market", (one) => MARKETS[one.next_market] ?? "None is left"],
  ]);
  const none = "There are no orders for these days. Make them with `flexcast bid --day YYYY-MM-DD`.";
  fillTable("order-table", orders, none, [
    ["Orders for", ({ day }) => longDay(day)],
    ["Market", ({ market, version }) => MARKETS[market] + (version > 1 ? `, no. ${version}` : "")],
    ["State", orderState],
    ["Up to, MW", ({ peak_mw: mw }) => number(mw), "number"],
    ["Made", ({ made_at: made }) => localShort(made)],
    ["Note", ({ detail }) => element("span", { title: detail }, detail)],
  ]);
}

function purchaseState(position) {
  const { assumed_kwh: assumed, bought_kwh: bought } = position;
  if (position.doubts.length) return badge("In doubt", "bad");
  if (assumed)
    return badge(assumed === bought ? "Assumed" : `${megawattHours(assumed)} MWh assumed`, "guess");
  if (position.gate_missed && isTrading(position)) return badge("Gate missed", "bad");
  if (bought || position.planned) return badge("Traded", "good");
  return badge(position.has_bid ? "Awaiting results" : "Nothing bought");
}

function orderState({ state, day }) {
  const isAssumed = data.book.positions.some((one) => one.day === day && one.assumed_kwh);
  if (state === "cleared" && isAssumed) return badge("Assumed cleared", "guess");
  return badge(...ORDER_STATES[state]);
}

function dutyName(name) {
  const market = Object.keys(MARKETS).find((one) => name.endsWith(one));
  if (!market) return DUTIES[name] ?? name;
  return `${MARKETS[market]}: ${name.startsWith("results") ? "collect results" : "send orders"}`;
}

function showSchedule() {
  const { kept_by: keeper, duties } = data.health.schedule;
  const moment = (time) => (time ? localShort(toSeconds(time)) : UNKNOWN);
  const state = ({ overdue_since: overdue, last_state: last }) =>
    overdue
      ? badge(`Overdue since ${moment(overdue)}`, "bad")
      : badge(...(RUN_STATES[last] ?? ["Has not run yet"]));
  byId("schedule-shown").textContent = keeper ? `Kept by ${keeper}` : "Nothing keeps it";
  const soonestFirst = [...duties].sort((a, b) => a.next_run_at.localeCompare(b.next_run_at));
  const none = "This project is run by hand. `flexcast serve` would do each duty at its time.";
  fillTable("schedule-table", soonestFirst, none, [
    ["Duty", ({ name }) => dutyName(name)],
    ["Next run", (duty) => (keeper ? moment(duty.next_run_at) : UNKNOWN)],
    ["Last run", (duty) => moment(duty.last_run_at)],
    ["How it went", state],
  ]);
}
