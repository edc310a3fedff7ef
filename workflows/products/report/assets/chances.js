// An ensemble's chances: a layer of the map, and sentences for the chosen area.

const CHANCE_DOUBTS = ["degraded", "coarse"]; // with these, a low chance is no sign of safety

const within = (hours) =>
  say(`${hours}時間以内`, `within ${hours}\u00a0${hours === 1 ? "hour" : "hours"}`);

/** One level at the chosen horizon, of an array by horizon and level. */
function atHorizon(array, level) {
  const { hours, levels } = data.chances;
  return slab(array, hours.indexOf(state.chanceHours) * levels.length + levels.indexOf(level));
}

const chanceClasses = () => atHorizon(data.chances.maps[state.chanceHazard], state.chanceLevel);

function chanceDoubts(rows) {
  const flagged = (flag) => (row) => hasFlag({ quality: data.chances.quality[row] }, flag);
  return CHANCE_DOUBTS.filter((flag) => rows.some(flagged(flag)));
}

/** A new report may lack what the reader had chosen. */
function keepChanceChoice() {
  if (!data.chances && state.layer === "chance") state.layer = "levels";
  if (data.chances?.hours.includes(state.chanceHours) === false)
    state.chanceHours = data.chances.hours[0];
}

function chanceSwitch(id, key, values, name) {
  const button = (value) =>
    element(
      "button",
      {
        id: `${id}-${value}`,
        "aria-pressed": state[key] === value,
        onclick: () => update({ [key]: value, layer: state.layer }),
      },
      name(value),
    );
  return element("div.switch", values.map(button));
}

const hoursSwitch = (id) =>
  chanceSwitch(id, "chanceHours", data.chances.hours, (n) => say(`${n}時間`, `${n} h`));

function drawChanceChoice() {
  byId("chance-choice").hidden = state.layer !== "chance";
  if (state.layer !== "chance") return;
  const { maps, levels } = data.chances;
  const group = (title, choice) => element("div.group", element("span.label", title), choice);
  fill(
    byId("chance-choice"),
    chanceSwitch("chance", "chanceHazard", Object.keys(maps), (name) => term(HAZARDS, name)),
    group(say("レベル", "Level"), chanceSwitch("chance-level", "chanceLevel", levels, String)),
    group(say("今後", "Within"), hoursSwitch("chance-hours")),
  );
}

function chanceClassName(number) {
  if (number === UNKNOWN_RISK) return rank(NOT_ASSESSED);
  if (!number) return say("0%（該当メンバーなし）", "0% (no member)");
  const [from, to] = [data.chances.breaks[number - 3], data.chances.breaks[number - 2]];
  return !from ? `< ${to}%` : !to ? `≥ ${from}%` : `${from}–${to}%`;
}

function chanceOrigin() {
  const { members, real } = data.chances;
  return sentences([
    real
      ? say(
          `アンサンブル予報${members}メンバーのうち、基準に達する割合です。`,
          `The share of ${members} forecasts (members) of an ensemble.`,
        )
      : say(
          `1つの予測に Amadoi 独自のばらつきを与えた${members}メンバーによる値で、未検証です。`,
          `The share of ${members} variations (members) of one forecast. Their spread is Amadoi's own, and unverified.`,
        ),
    say("確率によってレベルは変わりません。", "Chances change no level."),
  ]);
}

const mayReadLow = () =>
  say("確率が低くても、安全とは言えません。", "A low chance does not mean safe.");

function chanceKeys() {
  const { chanceHazard, chanceLevel: level, chanceHours } = state;
  const [hazard, from] = [term(HAZARDS, chanceHazard), clock(data.frames[0].end)];
  const colours = palette("chance");
  const key = (number) =>
    keyItem(
      element("span.swatch", { style: { background: colours[number] } }),
      chanceClassName(number),
    );
  const doubts = chanceDoubts(range(data.levels.own));
  const causes = listed(doubts.map((flag) => say(...FLAGS[flag][0])));
  return [
    element(
      "b.whole",
      say(
        `${from} から${within(chanceHours)}に、${hazard}の危険度がレベル${level}以上になる確率`,
        `Chance of ${hazard.toLowerCase()} risk at level ${level} or more ${within(chanceHours)} of ${from}`,
      ),
    ),
    [0, ...range(colours.length).slice(2)].map(key),
    unknownKey("chance"),
    doubts.length &&
      keyItem(swatch({ level: 0, degraded: true }), causes + say("：", ": ") + mayReadLow()),
    element("span.note.whole", chanceOrigin()),
  ];
}

function paintChanceDoubts(context) {
  const dots = texture(context, "degraded", levelInk(0));
  geometry.areas.forEach(({ path }, area) => {
    if (chanceDoubts(places[area].rows).length) paintPath(context, path, dots);
  });
}

/** Such as "a landslide warning". */
function warningName(hazard, level) {
  const what = term(HAZARDS, hazard).toLowerCase();
  if (hazard === "record_rain") return what;
  const kind = level === 4 ? "danger warning" : rank(level).toLowerCase();
  return say(`${what}の${rank(level)}`, `${/^[aeiou]/.test(what) ? "an" : "a"} ${what} ${kind}`);
}

function chanceSentence(hazard, { level, chance }, inDoubt) {
  const [what, when] = [warningName(hazard, level), within(state.chanceHours)];
  const share = element("b", `${chance}%`);
  const told = chance
    ? say([`${when}に${what}となる確率 `, share], [share, ` chance of ${what} ${when}`])
    : say(`${when}に${what}となるメンバーなし`, `No member reaches ${what} ${when}`);
  const mark = badge(chance ? level : inDoubt ? NOT_ASSESSED : 0);
  return element("p.chance", mark, element("span", told));
}

/** The chance of each level that the edition has for a row's hazard. */
function chancesOf(row) {
  const { levels, offered, areas, quality } = data.chances;
  const hazard = entry(data.levels.keys.hazard, row);
  const own = levels
    .filter((level) => offered[hazard].includes(level))
    .map((level) => ({ level, chance: atHorizon(areas, level)[row] }));
  return { hazard, own, quality: quality[row], doubts: chanceDoubts([row]) };
}

function hazardChances(found) {
  const { hazard, own, doubts } = found;
  const told = worthTelling(own);
  const guessed = told.some(({ chance }) => chance) && hasFlag(found, "estimated");
  return (
    told.length &&
    element(
      "div",
      told.map((one) => chanceSentence(hazard, one, doubts.length)),
      element(
        "div.tags",
        [...doubts, ...(guessed ? ["estimated"] : [])].map(flagTag),
        doubts.length && element("span.note", mayReadLow()),
      ),
    )
  );
}

/** Each level that has a chance, down to one that is certain. Without any, the lowest. */
function worthTelling(own) {
  const certain = own.findLastIndex(({ chance }) => chance === 100);
  const possible = own.slice(Math.max(certain, 0)).filter(({ chance }) => chance > 0);
  return possible.length ? possible : own.filter(({ chance }) => chance === 0).slice(0, 1);
}

function chanceSection(place) {
  if (!data.chances || !isArea(place)) return null;
  const hazards = place.rows
    .filter((row) => row < data.levels.own)
    .map(chancesOf)
    .filter(({ hazard }) => !nowhere.includes(hazard));
  const unknown = hazards.flatMap(({ hazard, own }) =>
    own.filter(({ chance }) => chance < 0).map(({ level }) => warningName(hazard, level)),
  );
  const from = clock(data.frames[0].end);
  return element(
    "section.chances",
    element(
      "div.head",
      element("h4", say(`${from} からの確率`, `Chances from ${from}`)),
      hoursSwitch("area-hours"),
    ),
    hazards.map(hazardChances),
    unknown.length &&
      element("p.note", say("確率の判定なし：", "Chance not assessed: ") + listed(unknown)),
    element("p.note", chanceOrigin()),
  );
}

/** One zone's band by frame, if there is an ensemble. */
function bandOf(field, zone) {
  const band = data.chances?.bands[field];
  return band && { low: column(band.low, zone), high: column(band.high, zone) };
}

const bandNote = () =>
  data.chances?.bands.rain_1h &&
  say(
    "帯とひげは、各メンバーで最も危険なメッシュの値の 10〜90 パーセンタイルです。",
    "Bands and whiskers span the 10th to 90th percentile of the members, each at its own most critical cell.",
  );
