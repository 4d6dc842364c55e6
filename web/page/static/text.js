// The page's data, and how its numbers and times are spelt. Times are in the project's zone,
// whatever the browser's.

const embedded = (id) => JSON.parse(document.getElementById(id).textContent);

let data = embedded("data");
const { timezone, currency, period: periodMinutes } = data.project;
const periodSeconds = periodMinutes * 60;
const ENERGY_UNIT = `kWh per ${periodMinutes === 60 ? "hour" : `${periodMinutes} min`}`;
const PRICE_UNIT = currency ? `${currency} per MWh` : "per MWh";
const UNKNOWN = "–";

const known = (value) => value !== null && value !== undefined;
const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);
const toSeconds = (isoTime) => Date.parse(isoTime) / 1000;
const plain = (name) => name.replaceAll("_", " ");
const stateName = (state) => plain(state).replace(" kw", " kW");

/** With as many decimals as its size calls for, unless told. */
function number(value, decimals) {
  if (!known(value)) return UNKNOWN;
  const size = Math.abs(value);
  const digits = known(decimals)
    ? { minimumFractionDigits: decimals, maximumFractionDigits: decimals }
    : size < 1
      ? { maximumSignificantDigits: 3 }
      : { maximumFractionDigits: size < 1000 ? 2 : 0 };
  return value.toLocaleString("en-GB", { ...digits, signDisplay: "negative" }).replace("-", "−");
}

const percent = (share) => (known(share) ? `${number(share * 100, 1)}%` : UNKNOWN);
const counted = (count, noun) => `${number(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

function money(amount) {
  const digits = number(amount, Math.abs(amount) < 100 ? 2 : 0);
  return known(amount) && currency ? `${digits} ${currency}` : digits;
}

function duration(seconds) {
  const minutes = Math.max(Math.floor(seconds / 60), 0);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

function formatter(options, timeZone = timezone) {
  const format = new Intl.DateTimeFormat("en-GB", { timeZone, hourCycle: "h23", ...options });
  return (seconds) => format.format(seconds * 1000).replace(/^(\D+),/, "$1");
}

const DATE = { day: "numeric", month: "short" };
const CLOCK = { hour: "2-digit", minute: "2-digit" };
const localClock = formatter(CLOCK);
const localDate = formatter({ weekday: "short", ...DATE });
const localShort = formatter({ ...DATE, ...CLOCK });
const localMoment = formatter({
  weekday: "short",
  ...DATE,
  year: "numeric",
  ...CLOCK,
  timeZoneName: "short",
});

// A delivery day is a date and no moment, so no zone may shift it.
const ofDay = (format) => (day) => format(toSeconds(day));
const shortDay = ofDay(formatter(DATE, "UTC"));
const longDay = ofDay(formatter({ weekday: "short", ...DATE, year: "numeric" }, "UTC"));
