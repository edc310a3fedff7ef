// The whole period at a glance: areas by time, the slider's overview, and the 50-year counts.

const MORE_ROWS = 100;
let byPeak; // places, by their highest level and then by when they reached it

function orderByPeak() {
  const score = (place) => {
    const levels = standings.map((now) => now[place.index].level);
    return highest(levels) - firstHighest(levels) / levels.length / 2;
  };
  const scores = places.map(score);
  return places.toSorted((a, b) => scores[b.index] - scores[a.index]);
}

function drawTimeline() {
  byPeak ??= orderByPeak();
  const shown = byPeak.slice(0, state.timelineRows);
  if (state.area !== null && !shown.includes(places[state.area])) shown.push(places[state.area]);
  const line = (place) => {
    const bar = strip(standings.map((now) => now[place.index]));
    bar.onclick = (event) => choose(place.index, { frame: frameUnder(event) });
    const attributes = {
      "aria-pressed": place.index === state.area,
      onclick: () => choose(place.index),
    };
    return element("div.line", element("button", attributes, placeName(place)), bar);
  };
  const left = places.length - shown.length;
  const more = () => update({ timelineRows: state.timelineRows + MORE_ROWS });
  const axis = element("div.axis");
  fill(
    byId("timeline"),
    element(
      "h3",
      say("区域別の推移", "Areas over time"),
      element("small", say("各時刻の最高レベル（JST）", "Highest level at each time, JST")),
    ),
    element(
      "div.lines",
      element("div.line", element("span"), axis),
      shown.map(line),
      element("div.cursor"),
    ),
    left > 0 &&
      element(
        "button.link",
        { onclick: more },
        say(`さらに表示（残り${left}区域）`, `Show more (${left} left)`),
      ),
    element("div.keys", levelKeys(swatch({ level: 4, estimated: true }))),
  );
  fill(axis, timeAxis(axis.clientWidth));
}

/** Behind the slider: how many places are at each level, stacked with the highest at the foot. */
function drawOverview() {
  const tallies = data.frames.map((_, frame) => tally(frame));
  const upTo = (counts, level) => counts.slice(0, 6 - level).reduce((sum, count) => sum + count, 0);
  const most = Math.max(1, highest(tallies.map((counts) => upTo(counts, 1))));
  // One area among a thousand must still show.
  const height = (counts, level) =>
    upTo(counts, level) ? 0.1 + (0.9 * upTo(counts, level)) / most : 0;
  const layer = (level) =>
    shape("path", {
      fill: levelColour(level),
      d: `M0 1${tallies.map((counts) => `V${1 - height(counts, level)}h1`).join("")}V1z`,
    });
  const ahead = data.frames.findIndex((frame) => !frame.observed);
  const doubtful = standings.map((now) => ({
    level: 0,
    degraded: now.some((own) => own.degraded),
  }));
  fill(
    byId("overview"),
    shape(
      "svg",
      { viewBox: `0 0 ${tallies.length} 1`, preserveAspectRatio: "none" },
      ahead >= 0 && shape("rect.ahead", { x: ahead, width: tallies.length - ahead, height: 1 }),
      [1, 2, 3, 4, 5].map(layer),
    ),
    doubtful.some((own) => own.degraded) && strip(doubtful),
  );
  fill(byId("track-axis"), timeAxis(byId("track").clientWidth));
}

function countFigure(test, number, prefecture, width) {
  const { values, tests } = data.counts;
  const first = prefecture * (tests.length + 1);
  const title = term(QUANTITIES, test.criterion);
  if (!test.assessed[prefecture])
    return element("figure", element("h4", title), element("p.note", rank(NOT_ASSESSED)));
  const [counts, degraded] = [column(values, first + number), column(values, first + tests.length)];
  const needed = {
    level: 0,
    values: counts.map(() => test.needed),
    estimated: counts.map(() => false),
  };
  const chart = timeChart(width, {
    values: counts,
    thresholds: [needed],
    bars: true,
    doubtful: (i) => degraded[i],
  });
  return figureOf(chart, {
    title,
    value: `${counts[state.frame]}${degraded[state.frame] ? "!" : ""} / ${test.needed}`,
  });
}

function drawCounts() {
  const { prefectures, values, tests } = data.counts;
  const section = byId("counts");
  const title = element("h3", say("50年に一度の値以上の格子数", "Cells at their 50-year values"));
  if (!tests.length) {
    return fill(
      section,
      title,
      element(
        "p.note",
        say(
          "判定なし：格子数を数えるだけの50年に一度の値がありません。",
          "Not assessed: the region has too few 50-year values for a count.",
        ),
      ),
    );
  }
  const { prefecture_code: codes, prefecture_name: names } = data.areas;
  const peak = (_, prefecture) =>
    highest(
      tests.map(
        (test, number) =>
          highest(column(values, prefecture * (tests.length + 1) + number)) / test.needed,
      ),
    );
  const chosen = state.prefecture ?? firstHighest(prefectures.map(peak));
  const option = (code, i) =>
    element(
      "option",
      i === chosen ? { selected: "" } : {},
      names[codes.indexOf(code)] || code || "–",
    );
  const onchange = (event) => update({ prefecture: event.target.selectedIndex });
  const select = element(
    "select",
    { id: "prefecture", "aria-label": say("府県", "Prefecture"), onchange },
    prefectures.map(option),
  );
  return fill(
    section,
    element("div.title", title, prefectures.length > 1 && select),
    tests.map((test, number) => countFigure(test, number, chosen, chartWidth(section))),
    element(
      "p.note",
      sentences([
        say(
          "府県程度の広がりの中の 5 km 格子の数（府県境の外を含む）。",
          "5 km cells within a prefecture-sized spread, also across its border.",
        ),
        !tests[0].decides &&
          say("この版の規則では参考値です。", "Under these rules the counts decide no level."),
        tests.some((test) => test.estimated) &&
          say("≈ 50年に一度の値に推定を含みます。", "≈ Some 50-year values are estimates."),
        values.some((flag, i) => flag && i % (tests.length + 1) === tests.length) &&
          say("斜線は欠測あり。", "Hatched times are degraded."),
      ]),
    ),
  );
}
