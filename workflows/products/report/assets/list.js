// The headline, and the list of places by level.

const MOST_NAMED = 4; // in the headline
const MOST_LISTED = 150; // in a group; the search finds the rest
const STALE_MINUTES = 30;
const opened = new Set(); // the groups without a level that the reader has unfolded

/** The hazards of a place that have a level, or if none has, those that are unknown. */
function chipsOf(place) {
  const rows = rowsOf(place);
  const raised = rows.filter((row) => row.level > 0);
  const unknown = rows.filter(
    (row) => (row.level < 0 && !nowhere.includes(row.hazard)) || hasFlag(row, "degraded"),
  );
  return (raised.length ? raised : unknown).slice(0, 4).map(chip);
}

function drawHeadline() {
  const now = standings[state.frame];
  const order = ranked(state.frame);
  const level = highest(now.map((own) => own.level));
  const worst = order.filter((place) => now[place.index].level === level);
  const [title, why] = level > 0 ? danger(level, worst) : quiet(level);
  const blind = level === 0 && now.some((own) => own.degraded);
  fill(
    byId("headline"),
    badge(blind ? NOT_ASSESSED : level),
    element("div.text", element("h2", title), element("p", why)),
    element("div.tags", cautions()),
  );
}

function someNames(some) {
  const more = some.length - MOST_NAMED;
  const names = listed(some.slice(0, MOST_NAMED).map(placeName));
  return names + (more > 0 ? say(` ほか${more}区域`, ` and ${more} more`) : "");
}

function danger(level, worst) {
  const hazards = new Set(
    worst
      .flatMap((place) => rowsOf(place))
      .filter((row) => row.level === level)
      .map((row) => term(HAZARDS, row.hazard)),
  );
  const what = listed([...hazards]);
  const title = [
    say(`${rank(level)}（${what}）`, `${rank(level)}: ${what.toLowerCase()}`),
    element("span", someNames(worst)),
  ];
  const [row] = rowsOf(worst[0]);
  const guessed = hasFlag(row, "estimated") && say("（推定基準）", "(Estimated threshold.)");
  const name = element("b", placeName(worst[0]));
  return [title, [name, say("：", ": "), sentences([evidence(row), guessed])]];
}

function quiet(level) {
  if (level < 0) {
    return [
      say("判定できる区域がありません", "No area can be assessed"),
      say("安全という意味ではありません。", "That does not mean safe."),
    ];
  }
  if (standings[state.frame].some((own) => own.degraded)) {
    return [
      say("欠測があり、安全は確認できません", "Data is missing: safety is not known"),
      say(...FLAGS.degraded[1]),
    ];
  }
  const title = data.frames[state.frame].observed
    ? say("基準に達した区域はありません", "No area has reached a level")
    : say(
        "この時間に基準に達する見込みの区域はありません",
        "No area is forecast to reach a level at this time",
      );
  return [
    title,
    say("判定できた災害についての結果です。", "This holds for the hazards that could be assessed."),
  ];
}

/** What limits the whole frame: missing data, hazards not assessed, a forecast, the rain's origin. */
function cautions() {
  const { columns, flags } = data.levels;
  const degraded = standings[state.frame].filter((place) => place.degraded).length;
  const anywhere = (flag) => slab(columns.quality, state.frame).some((bits) => bits & flags[flag]);
  return [
    staleTag(),
    degraded &&
      element(
        "span.tag.flag-degraded",
        say(`! 欠測あり ${degraded}区域`, `! Degraded in ${areaCount(degraded)}`),
      ),
    unassessedTag(),
    nowhereTag(),
    !data.frames[state.frame].observed && flagTag("forecast"),
    ["filled", "recovered", "adjusted", "spin_up"].filter(anywhere).map(flagTag),
  ];
}

/** A cycle's report that is left open, or no longer renewed, must not pass for the present. */
function staleTag() {
  const age = Date.now() / 60000 - data.frames[0].end;
  if (!data.live || served || age < STALE_MINUTES) return null;
  const unit = age >= 2 * DAY ? DAY : age >= 120 ? 60 : 10;
  const old = duration(Math.floor(age / unit) * unit);
  return element(
    "span.tag.flag-degraded",
    { id: "stale" },
    say(`! ${old}前の情報です`, `! This is ${old} old`),
  );
}

function unassessedTag() {
  const { keys, own } = data.levels;
  const rows = range(own).filter((row) => isGap(state.frame, row));
  const distinct = (values) => [...new Set(rows.map((row) => entry(values, row)))];
  const hazards = distinct(keys.hazard).map((hazard) => term(HAZARDS, hazard));
  const where = areaCount(distinct(keys.area_code).length);
  const what = hazards.length === 1 ? hazards[0] : say("一部の災害", "Some hazards");
  return (
    rows.length &&
    element(
      "span.tag",
      { title: listed(hazards) },
      say(`? ${what}は${where}で判定なし`, `? ${what} not assessed in ${where}`),
    )
  );
}

function nowhereTag() {
  const what = listed(nowhere.map((hazard) => term(HAZARDS, hazard)));
  const text = say(`? ${what}は全域で判定なし`, `? Not assessed anywhere: ${what.toLowerCase()}`);
  return nowhere.length && element("span.tag", { id: "nowhere" }, text);
}

function placeButton(place) {
  const attributes = {
    id: `place-${place.index}`,
    value: place.code,
    onclick: () => choose(place.index),
  };
  return element(
    "button.place",
    attributes,
    element("span", placeName(place)),
    served?.columns(place) ?? element("span.chips", chipsOf(place)),
  );
}

function listGroup(key, mark, title, members) {
  if (!members.length) return null;
  const open = key > 0 || state.search || opened.has(key);
  const more = members.length - MOST_LISTED;
  const toggle = (event) => {
    if (key > 0 || state.search) return;
    event.preventDefault();
    if (!opened.delete(key)) opened.add(key);
    drawList();
    byId(`group-${key}`).focus();
  };
  return element(
    "details",
    open ? { open: "" } : {},
    element(
      "summary",
      { id: `group-${key}`, onclick: toggle },
      mark,
      element("b", title),
      element("span", String(members.length)),
    ),
    open && members.slice(0, MOST_LISTED).map(placeButton),
    open &&
      more > 0 &&
      element(
        "p.note",
        say(`ほか${more}区域。名前で検索できます。`, `${more} more. Search by name to find them.`),
      ),
  );
}

function drawList() {
  const now = standings[state.frame];
  const wanted = state.search.normalize("NFKC").toLowerCase().trim();
  const order = ranked(state.frame);
  const found = (served?.order(order) ?? order).filter(({ code, name, english }) =>
    `${code} ${name} ${english}`.normalize("NFKC").toLowerCase().includes(wanted),
  );
  const kind = ({ level, degraded, incomplete }) =>
    level || (degraded ? "degraded" : incomplete ? "incomplete" : "calm");
  const kindOf = ({ index }) => served?.group(index, now[index]) ?? kind(now[index]);
  const group = (key, mark, title) =>
    listGroup(
      key,
      mark,
      title,
      found.filter((p) => kindOf(p) === key),
    );
  fill(
    byId("groups"),
    served?.columnHeads(),
    [5, 4, 3, 2, 1, NOT_ASSESSED].map((level) => group(level, badge(level), rank(level))),
    group(
      "degraded",
      swatch({ level: 0, degraded: true }),
      say("基準未満だが欠測あり", "No level, but degraded"),
    ),
    group(
      "unwatched",
      swatch({ level: NOT_ASSESSED }),
      say("基準未満だが気象庁の発表は不明", "No level, but JMA's is not known"),
    ),
    group(
      "incomplete",
      swatch({ level: 0, incomplete: true }),
      say("基準未満、一部は判定なし", "No level, partly assessed"),
    ),
    group("calm", swatch({ level: 0 }), rank(0)),
    !found.length &&
      element("p.note", say("該当する区域はありません。", "No area has that name or code.")),
  );
}
