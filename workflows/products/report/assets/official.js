// JMA's own warnings, which a served page puts before ours wherever it gives an area's level.

const JMA_PAGE = "https://www.jma.go.jp/bosai/warning/";
const OFFICIAL_RANKS = {
  5: ["特別警報", "Special warning"],
  4: ["危険警報", "Danger warning"],
  3: ["警報", "Warning"],
  2: ["注意報", "Advisory"],
  0: ["発表なし", "None in force"],
  "-1": ["不明", "Not known"],
};
const officialRank = (level) => say(...(OFFICIAL_RANKS[level] ?? RANKS[level]));
/** The slider moves only our levels. */
const officialTitle = () =>
  state.frame ? say("気象庁の発表（現在）", "JMA, now") : say("気象庁の発表", "JMA, official");
const ourTitle = () => say("Amadoi の計算（非公式）", "Amadoi, unofficial");
const officialScope = () =>
  say(
    "大雨と土砂災害が対象です。河川の氾濫は含みません。",
    "For heavy rain and landslides, not river floods.",
  );

let official; // by area: a standing, with the warnings in force and when JMA was last asked

/** Old news of a warning still shows, in doubt. Old news of none is no news. */
function officialStanding(told) {
  if (!told) return { level: NOT_ASSESSED, warnings: [] };
  const warnings = Object.entries(told.levels)
    .map(([hazard, level]) => ({ hazard, level }))
    .sort((a, b) => b.level - a.level);
  const old = told.checked === null || isOlder(told.checked, heard.officialMinutes);
  const level = warnings[0]?.level ?? (old ? NOT_ASSESSED : 0);
  return { level, warnings, checked: told.checked, degraded: old && level > 0 };
}

const officialName = ({ hazard, level }) =>
  say(
    `レベル${level}${term(HAZARDS, hazard)}${officialRank(level)}`,
    `${officialRank(level)}: ${term(HAZARDS, hazard).toLowerCase()}`,
  );

function officialBadge(level) {
  const mark = badge(level);
  mark.title = officialRank(level);
  return mark;
}

function officialChips({ level, warnings, degraded }) {
  const one = (own) =>
    element(
      `span.chip.level-${own.level}`,
      `${term(HAZARDS, own.hazard)} ${own.level}${signs({ degraded })}`,
    );
  return warnings.length ? warnings.map(one) : officialBadge(level);
}

/** JMA's chips, then ours. */
function bothColumns(place) {
  const ours = chipsOf(place);
  return [
    element("span.chips.official", isArea(place) && officialChips(official[place.index])),
    element("span.chips.ours", ours.length ? ours : badge(0)),
  ];
}

const columnHeads = () =>
  element(
    "div.heads",
    element("span"),
    element("b", officialTitle()),
    element("b", say("Amadoi（非公式）", "Amadoi, unofficial")),
  );

function bothInTip(place) {
  const [theirs, ours] = bothColumns(place);
  return element(
    "div.both",
    element("span", say("気象庁", "JMA")),
    theirs,
    element("span", "Amadoi"),
    ours,
  );
}

/** An area is listed under the higher of its two levels. Null leaves it in our own group. */
function officialGroup(index, ours) {
  const level = official[index]?.level;
  if (level > 0) return Math.max(level, ours.level);
  return level < 0 && ours.level === 0 && !ours.degraded ? "unwatched" : null;
}

const officialFirst = (some) =>
  some.toSorted((a, b) => (official[b.index]?.level ?? 0) - (official[a.index]?.level ?? 0));

function checkedText(checked) {
  if (!Number.isFinite(checked))
    return say("気象庁の発表を取得していません。", "JMA's warnings have not been fetched.");
  return say(`${dayAndClock(checked)} に確認。`, `Checked ${dayAndClock(checked)}.`);
}

const jmaLink = () =>
  element(
    "a.link",
    { href: JMA_PAGE, target: "_blank" },
    say("気象庁のページ ↗", "JMA's own page ↗"),
  );
const mayHaveChanged = () =>
  say("その後の発表は不明です。", "What JMA has issued since is not known.");

function officialCard(place) {
  if (!isArea(place)) return null;
  const { level, warnings, checked, degraded } = official[place.index];
  const old = degraded || (level < 0 && Number.isFinite(checked));
  return [
    element("h5", officialTitle()),
    element(
      "article.hazard.official",
      officialBadge(level),
      element(
        "div",
        (warnings.length ? warnings.map(officialName) : [officialRank(level)]).map((name) =>
          element("h4", name),
        ),
        element(
          "p.note",
          sentences([checkedText(checked), old && mayHaveChanged(), officialScope()]),
        ),
      ),
    ),
    element("h5", ourTitle()),
  ];
}

function drawOfficialHeadline() {
  const areas = places.filter(isArea);
  const own = (place) => official[place.index];
  const doubtful = areas.filter((place) => own(place).level < 0 || own(place).degraded);
  const top = highest(areas.map((place) => own(place).level));
  const level = top === 0 && doubtful.length ? NOT_ASSESSED : top;
  const worst = level > 0 ? areas.filter((place) => own(place).level === level) : [];
  const warnings = worst.flatMap((place) => own(place).warnings).filter((w) => w.level === level);
  const hazards = listed([...new Set(warnings.map(({ hazard }) => term(HAZARDS, hazard)))]);
  const title =
    level > 0
      ? say(
          `${officialRank(level)}（${hazards}）`,
          `${officialRank(level)}: ${hazards.toLowerCase()}`,
        )
      : level < 0
        ? say("発表状況は不明です", "Not known")
        : say("警報・注意報の発表なし", "No warning or advisory");
  const checks = areas.map((place) => own(place).checked).filter(Number.isFinite);
  const lower = areas.filter((place) => own(place).level > 0).length - worst.length;
  const others = say(
    `（ほか${lower}区域でこれより低いレベル）`,
    `. Lower levels in ${areaCount(lower)}.`,
  );
  const detail =
    level > 0
      ? someNames(worst) + (lower ? others : "")
      : level < 0
        ? say("発表がないという意味ではありません。", "That does not mean that none is in force.")
        : officialScope();
  const count = areaCount(doubtful.length);
  fill(
    byId("official"),
    officialBadge(level),
    element("div.text", element("h2", title), element("p", detail)),
    element(
      "div.tags",
      doubtful.length &&
        element("span.tag.flag-degraded", say(`! ${count}で現況不明`, `! Not current in ${count}`)),
      element("span.note", checkedText(checks.length ? Math.min(...checks) : null)),
      jmaLink(),
    ),
  );
}

const noneKnown = () => official.every(({ level }) => level < 0);

/** On the map of our levels, JMA's is a band inside each area's border: grey if it is not known. */
function paintOfficialBands(context, view) {
  if (noneKnown()) return; // the legend says so
  geometry.areas.forEach(({ path }, area) => {
    const { level } = official[area];
    if (level === 0) return;
    const pixels = clamp(Math.sqrt(pixelsOf(view, area)) / 12, 1.5, 6);
    const stroke = (colour, width) => {
      Object.assign(context, { strokeStyle: colour, lineWidth: (2 * width) / view.scale });
      context.stroke(path);
    };
    context.save();
    context.clip(path, "evenodd");
    stroke("#fff", pixels + 1);
    stroke(level < 0 ? "#8792a0" : levelColour(level), pixels);
    context.restore();
  });
}

function borderKeys() {
  if (noneKnown()) return element("b", say("? 気象庁の発表は不明", "? JMA's levels are not known"));
  return [
    keyItem(
      element("span.swatch.band"),
      say("縁は気象庁、塗りは Amadoi", "Border: JMA. Fill: Amadoi"),
    ),
    official.some(({ level }) => level < 0) &&
      keyItem(element("span.swatch.band.unwatched"), say("気象庁の発表は不明", "JMA's not known")),
  ];
}

const officialKeys = () => [
  element("b", say("気象庁の最新の発表", "JMA's latest, at any chosen time")),
  [5, 4, 3, 2].map((level) => keyItem(officialBadge(level), officialRank(level))),
  [0, NOT_ASSESSED].map((level) => keyItem(swatch({ level }), officialRank(level))),
  keyItem(swatch({ level: 0, degraded: true }), say("! 古い情報", "! Old news")),
  element("span.note", say("出典：気象庁ホームページ", "Source: JMA's website")),
];
