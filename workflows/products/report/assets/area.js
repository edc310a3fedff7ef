// The chosen place: its evidence, the rain still needed, and its curves.

const MOST_MM = 511; // as far as the rain still needed is searched
const HOUR = 60;

function drawArea() {
  const place = places[state.area];
  const rows = rowsOf(place);
  const width = chartWidth(byId("area"));
  const other = say(place.english, place.english && place.name);
  const doubts = data.chances ? chanceDoubts(place.rows) : [];
  const flags = Object.keys(data.levels.flags).filter(
    (flag) => doubts.includes(flag) || rows.some((row) => hasFlag(row, flag)),
  );
  const untold = rows.filter((row) => !row.ofRain && row.level < 0 && !hasFlag(row, "degraded"));
  const unknown = [...untold.map((row) => row.hazard), ...data.levels.absent].map((hazard) =>
    term(HAZARDS, hazard),
  );
  fill(
    byId("area"),
    element(
      "div.title",
      element(
        "h3",
        placeName(place),
        element("small", [other, place.code].filter(Boolean).join(" · ")),
      ),
      element(
        "button.plain",
        { id: "back", onclick: () => choose(null) },
        say("← 一覧", "← All areas"),
      ),
    ),
    served?.card(place),
    rows.filter((row) => !untold.includes(row)).map((row, i) => hazardCard(place, row, i === 0)),
    unknown.length &&
      element("p.note.unknowns", rank(NOT_ASSESSED) + say("：", ": ") + listed(unknown)),
    chanceSection(place),
    isArea(place) && curveFigures(place.index, width),
    element(
      "dl.flags",
      flags.map((flag) => [
        element("dt", flagTag(flag)),
        element("dd", say(...flagWords(flag)[1])),
      ]),
    ),
  );
}

/** The strength of the rain is the same in all its rows, so only the `first` gives it. */
function hazardCard(place, row, first) {
  const flags = ["degraded", "filled", "estimated", "partial", "borrowed"].filter((flag) =>
    hasFlag(row, flag),
  );
  const name = say(
    row.name || rank(row.level),
    [rank(row.level), row.name].filter(Boolean).join(" · "),
  );
  const highestLevel = row.hazard === "flood" ? 3 : 4;
  const limit =
    row.ofRain &&
    row.assessed_to > 0 &&
    row.assessed_to < highestLevel &&
    element(
      "span.tag",
      say(`判定はレベル${row.assessed_to}まで`, `Assessed up to level ${row.assessed_to}`),
    );
  const described =
    (!row.ofRain || (first && row.level > 0)) &&
    row.description &&
    element("span.tag", term(DESCRIPTIONS, row.description));
  const time = ownTime(row);
  return element(
    "article.hazard",
    badge(row.level),
    element(
      "div",
      element("h4", term(HAZARDS, row.hazard), element("small", name)),
      element("p.evidence", evidence(row)),
      row.level >= 0 && row.level < 5 && rainNeeded(place, row),
      element("div.tags", described, flags.map(flagTag), limit, time && element("span.note", time)),
    ),
  );
}

/** The latest margin of the past hour, if the level was then the same, or else a way to one. */
function rainNeeded(place, row) {
  const margins = data.margins
    .filter(({ hazards }) => isArea(place) && hazards.includes(row.hazard))
    .map((margin) => {
      const [next, ...mm] = slab(margin.values, margin.hazards.indexOf(row.hazard)).subarray(
        3 * place.index,
        3 * place.index + 3,
      );
      return { time: margin.time, next, mm };
    });
  if (!margins.some(({ next }) => next > 0)) return null;
  const { start, end } = data.frames[state.frame];
  const until = Math.min(end, row.time + HOUR); // in a long frame, near the row's own time
  const fresh = margins.findLast(({ time }) => time <= until && time > row.time - HOUR);
  const then =
    fresh && rowsOf(place, frameOf(fresh.time)).find(({ hazard }) => hazard === row.hazard);
  if (then?.level === row.level && !(fresh.next <= row.level)) {
    return fresh.next > 0 && marginSentence(fresh, row);
  }
  // Where frames are longer than an hour, another frame is unlikely to have one either.
  if (data.live || end - start >= HOUR) return null;
  const away = ({ time }) => Math.abs(time - end) + (time < end ? HOUR : 0);
  const { time } = margins[firstHighest(margins.map((margin) => -away(margin)))];
  if (frameOf(time) === state.frame) return null;
  const link = say(
    `次のレベルまでの雨量は ${dayAndClock(time)} を参照`,
    `Rain still needed: see ${dayAndClock(time)}`,
  );
  return element("button.link", { onclick: () => update({ frame: frameOf(time) }) }, link);
}

function marginSentence({ time, next, mm }, row) {
  const [one, three] = mm.map((depth) =>
    element("b", depth > MOST_MM ? `> ${MOST_MM} mm` : `${figure(depth)} mm`),
  );
  const { start, end } = data.frames[state.frame];
  const when = (data.frameMinutes > HOUR ? dayAndClock : clock)(time);
  const since = time === start && time === end ? "" : say(`${when} 時点で`, ` as of ${when}`);
  const surfaceOnly = row.hazard === "heavy_rain" ? say("（河川を除く）", ", rivers aside") : "";
  return element(
    "p.needed",
    say(
      [`${since}${levelName(next)}まで、あと1時間に `, one, "、または3時間に ", three, surfaceOnly],
      [
        `To level ${next}${since}: `,
        one,
        " more in 1 hour, or ",
        three,
        " in 3 hours",
        surfaceOnly,
      ],
    ),
  );
}

function curveFigure(field, zone, width, title = term(QUANTITIES, field)) {
  const curve = curveOf(field, zone);
  const [value, mesh] = [curve.values[state.frame], curve.mesh[state.frame]];
  const bars = field === "rain_1h";
  const shown = Number.isNaN(value) ? say("欠測", "missing") : figure(value) + (bars ? " mm" : "");
  return figureOf(timeChart(width, { ...curve, bars, band: bandOf(field, zone) }), {
    title,
    subtitle: mesh > 0 && cellName(mesh),
    value: shown,
  });
}

function curveFigures(area, width) {
  return [
    ["rain_1h", "soil_water_index", "surface_index"].map((field) =>
      curveFigure(field, area, width),
    ),
    element(
      "p.note",
      say(
        "各時刻に区域内で最も危険なメッシュの値と、そのメッシュの基準です。破線と ≈ は推定基準、斜線は欠測、青い背景は予測。" +
          "区域のレベルには、格子数などの条件も加わります。",
        "At each time: the area's most critical cell, against that cell's own thresholds. Dashes and ≈ mark " +
          "estimates, hatching missing data, a blue ground the forecast. An area's level may also need a cluster of cells.",
      ),
      say("", " "),
      bandNote(),
    ),
    snakeFigure(area, width),
    riverFigure(area, width),
  ];
}

function snakeFigure(area, width) {
  const snake = snakeOf(area);
  if (!snake.track.length) return null;
  const [mesh, span] = [
    data.snakes.mesh[area],
    period(snake.track[0].when, snake.track.at(-1).when),
  ];
  const critical = snake.lines.some((line) => line.criterion === "line" && line.level === 4);
  const caption = sentences([
    say(
      `土砂災害の基準に最も迫ったメッシュの軌跡（${span}）。`,
      `The one cell of the area that was most critical for landslides, ${span}.`,
    ),
    critical
      ? say(
          "4 は、このメッシュの土砂災害発生危険基準線（CL）です。",
          "Line 4 is that cell's own critical line.",
        )
      : say("このメッシュに危険基準線（CL）はありません。", "That cell has no critical line."),
  ]);
  return figureOf(snakeChart(width, snake), {
    title: say("スネークライン", "Snake line"),
    subtitle: cellName(mesh),
    caption,
  });
}

/** A river now: its level on the risk map, and the threshold to read its index against. */
function riverStanding(zone) {
  const { value, place, level, thresholds, river } = data.curves.basin_index;
  const [index, at, own] = [value, place, level].map((array) => slab(array, state.frame)[zone]);
  const set = thresholds
    .map((t) => ({
      level: t.level,
      value: t.value[at],
      estimated: t.estimated[at],
      compound: Boolean(t.paired),
    }))
    .filter((t) => Number.isFinite(t.value + index))
    .sort((a, b) => a.compound - b.compound);
  const against = set.find((t) => t.level === own && index >= t.value) ?? set[0];
  return {
    zone,
    name: river[zone] || say("名称のない河川", "Unnamed rivers"),
    level: Number.isNaN(index) ? NOT_ASSESSED : own,
    ratio: index / against?.value || 0,
    text: against ? `${figure(index)} / ${thresholdText(against)}` : "–",
  };
}

function riverFigure(area, width) {
  const owners = data.curves.basin_index?.area ?? [];
  const rivers = range(owners.length)
    .filter((zone) => owners[zone] === area)
    .map(riverStanding)
    .sort((a, b) => b.level - a.level || b.ratio - a.ratio);
  if (!rivers.length) {
    return element(
      "figure",
      element("h4", say("河川", "Rivers")),
      element(
        "p.note",
        say(
          "この区域に、基準を当てはめた河川はありません。",
          "No river of this area has a criterion placed on it.",
        ),
      ),
    );
  }
  const chosen = rivers.find(({ zone }) => zone === state.river) ?? rivers[0];
  const line = (river) =>
    element(
      "button.river",
      {
        id: `river-${river.zone}`,
        "aria-pressed": river === chosen,
        onclick: () => update({ river: river.zone }),
      },
      badge(river.level),
      element("span", river.name),
      element("span.note", river.text),
    );
  return [
    curveFigure(
      "basin_index",
      chosen.zone,
      width,
      `${term(QUANTITIES, "basin_index")} ${chosen.name}`,
    ),
    element("div.rivers", rivers.map(line)),
    element(
      "p.note",
      say(
        "河川ごとの危険度と、流域雨量指数 / 基準。+ と点線は複合基準で、表面雨量指数も基準に達する必要があります。",
        "Each river's risk, and its index / threshold. A + and dots mark a compound threshold, which the surface index must meet too.",
      ),
    ),
  ];
}
