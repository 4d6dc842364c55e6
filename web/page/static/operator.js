// The operator's page as a whole. When it is served, it keeps itself up to date.

const REFRESH_MILLISECONDS = 30_000;

async function fetchJson(path) {
  const response = await fetch(path).catch(() => {
    throw new Error("The server does not answer.");
  });
  const body = await response.json();
  if (!response.ok) throw new Error(`The server says: ${body.detail}.`);
  return body;
}

async function showPage() {
  showHealth();
  const empty = !data.assets?.id.length;
  for (const id of ["days", "book", "earnings", "schedule", "assets"]) byId(id).hidden = empty;
  document.querySelector("nav").hidden = empty;
  if (empty) return;
  showDays();
  showBook();
  showEarnings();
  showSchedule();
  showAssets();
  if (detailed.length && detailed.length < listing.assets.length) {
    byId("assets-held").textContent =
      `This file holds charts for ${detailed.length} of the assets: faulty meters first, then the largest. The served page has them all.`;
  }
  await pickAsset(listing.assets.find(({ id }) => id === listing.picked) ?? firstAsset());
}

/** The most telling one that there are charts for. */
function firstAsset() {
  const drawable = listing.assets.filter(({ id }) => !detailed.length || detailed.includes(id));
  return drawable.find(({ response }) => response === "flexible") ?? drawable[0];
}

async function refresh() {
  // Redrawing would close an open list under the pointer.
  if (document.hidden || document.activeElement.matches("select:hover")) return;
  try {
    data = await fetchJson("overview.json");
  } catch (error) {
    const since = localMoment(toSeconds(data.health.checked_at));
    const stale = {
      needs_person: true,
      message: `${error.message} All that follows is as of ${since}.`,
    };
    return showVerdict([stale, ...data.health.findings]);
  }
  await showPage();
}

await showPage();
document.body.dataset.ready = "";
if ("served" in document.body.dataset) {
  setInterval(refresh, REFRESH_MILLISECONDS);
  document.addEventListener("visibilitychange", refresh);
}
