// Starting a served page, which asks its server what is new and shows it in place.

const POLL_MS = 15000;
const PATIENCE_MS = { news: 10000, report: 120000 };
const MAIN_FILES = ["warnings.json", "areas.geojson", "report.html"];
const settings = JSON.parse(byId("data").textContent);
let report = null; // as it came
let drawnFor = ""; // all that the page was last drawn from
let asking = false;

async function ask(path, patience) {
  const answer = await fetch(path, { signal: AbortSignal.timeout(patience) });
  if (!answer.ok) throw new Error(`${path}: ${answer.status}`);
  return answer.json();
}

async function poll() {
  if (asking) return;
  asking = true;
  let failure = "lost";
  try {
    const news = await ask("now.json", PATIENCE_MS.news);
    if (heard && news.page !== heard.page) location.reload(); // the server is of another release
    heard = { ...news, date: Date.now(), uptime: performance.now() };
    failure = "unreadable";
    if (news.cycle && news.cycle.id !== shown?.id) await takeCycle(news.cycle);
    trouble = news.damaged || (shown && !news.cycle) ? failure : null;
    redraw(); // a report that cannot be drawn must not pass for shown
  } catch {
    trouble = failure;
  }
  asking = false;
  redraw();
}

async function takeCycle(cycle) {
  const packed = await ask(`${cycle.folder}/report.json`, PATIENCE_MS.report);
  if (packed.version !== settings.version) throw new Error("a report of another release");
  report = await unpacked(packed);
  shown = cycle;
}

/** Rain has been missing since a stale report, so all of it is shown as degraded. */
function inDoubt({ levels, chances, ...rest }) {
  const degraded = (bits) => bits | levels.flags.degraded;
  const marked = ({ quality, ...others }) => ({
    ...others,
    quality: Object.assign(quality.map(degraded), { shape: quality.shape }),
  });
  return {
    ...rest,
    levels: { ...levels, columns: marked(levels.columns) },
    chances: chances && marked(chances),
  };
}

/** The bar every time, and the rest only if it would change. */
function redraw() {
  drawFreshness();
  if (!report) return;
  const told = report.areas.code.map((code) => officialStanding(heard.official[code]));
  const key = JSON.stringify([shown.id, isStale(), told]);
  if (key === drawnFor) return;
  const sameGround = !data || String(data.areas.code) === String(report.areas.code);
  if (!sameGround) Object.assign(state, { prefecture: null, river: null });
  official = told;
  show(isStale() ? inDoubt(report) : report);
  if (!sameGround) fit(geometry.box);
  drawnFor = key;
}

function downloads() {
  const link = (name) => element("a.link", { href: name }, name);
  return element(
    "div",
    element("h4", say("最新のデータ", "The newest data")),
    element("p.files", [...new Set([...MAIN_FILES, ...shown.files])].map(link)),
  );
}

function drawServed() {
  fill(document.querySelector("h1 span"), data.region.name);
  fill(byId("official-title"), officialTitle());
  fill(byId("our-title"), ourTitle());
  drawFreshness();
  drawOfficialHeadline();
  drawBaseMapControls();
}

function setUpServed() {
  const card = (id, headline) => element("div.card", element("h5", { id }), headline);
  document
    .querySelector("main")
    .prepend(
      element(
        "div",
        { id: "headlines" },
        card("official-title", element("section.headline", { id: "official" })),
        card("our-title", byId("headline")),
      ),
    );
  document.body.prepend(freshnessBar());
  byId("unready").hidden = true;
  setUpBaseMap(settings.tiles);
  served = {
    draw: drawServed,
    paint(context, view) {
      if (state.layer === "levels") paintOfficialBands(context, view);
      paintBaseMap(context, view);
    },
    standings: () => official,
    group: officialGroup,
    order: officialFirst,
    columns: bothColumns,
    columnHeads,
    tip: bothInTip,
    card: officialCard,
    keys: officialKeys,
    borderKeys,
    downloads,
  };
  setInterval(poll, POLL_MS);
  setInterval(redraw, POLL_MS); // the page ages also while an answer is awaited
  document.addEventListener("visibilitychange", () => document.hidden || (redraw(), poll()));
  poll();
}

setUpServed();
