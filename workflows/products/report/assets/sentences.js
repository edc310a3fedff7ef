// A row's evidence, in plain words.

/** For each criterion: the facts, given the row's figures and the verb for how they compare. */
const CRITERIA = {
  soil: (f) => single("soil_water_index", f),
  surface: (f) => single("surface_index", f),
  line: (f) =>
    say(
      `${f.cell}で、1時間雨量 ${f.paired} mm のとき土壌雨量指数 ${f.value} が基準線（${f.threshold}）${f.verb}。`,
      `With ${f.paired} mm of rain in an hour, the soil water index of ${f.value} in ${f.cell} ${f.verb} ` +
        `the line, which is ${f.threshold} at that rain.`,
    ),
  basin: (f) =>
    say(
      `${f.river}（${f.cell}）で、流域雨量指数 ${f.value} が基準 ${f.threshold} ${f.verb}。`,
      `On ${f.river} in ${f.cell}, the basin index of ${f.value} ${f.verb} the threshold of ${f.threshold}.`,
    ),
  compound_basin: (f) =>
    say(
      `${f.river}（${f.cell}）で、流域雨量指数 ${f.value} と表面雨量指数 ${f.paired} の組が` +
        `複合基準（${f.threshold} と ${f.needed}）${f.verb}。`,
      `On ${f.river} in ${f.cell}, the pair of basin index ${f.value} and surface index ${f.paired} ` +
        `${f.verb} the compound threshold of ${f.threshold} and ${f.needed}.`,
    ),
  record_rain: (f) =>
    say(
      `${f.cell}で、1時間雨量 ${f.value} mm が基準 ${f.threshold} mm ${f.verb}。`,
      `Rain of ${f.value} mm in an hour in ${f.cell} ${f.verb} the threshold of ${f.threshold} mm.`,
    ),
  rain_48h_50y: (f) => fiftyYears(48, f),
  rain_3h_50y: (f) => fiftyYears(3, f),
};

function single(quantity, f) {
  const name = term(QUANTITIES, quantity);
  return say(
    `${f.cell}で、${name} ${f.value} が基準 ${f.threshold} ${f.verb}。`,
    `The ${name.toLowerCase()} of ${f.value} in ${f.cell} ${f.verb} the threshold of ${f.threshold}.`,
  );
}

function fiftyYears(hours, f) {
  return say(
    `${f.cell}付近の 5 km 格子で、${hours}時間雨量 ${f.value} mm と土壌雨量指数 ${f.paired} の組が` +
      `50年に一度の値（${f.threshold} mm と ${f.needed}）${f.verb}。`,
    `In the 5 km cell at ${f.cell}, the pair of ${hours}-hour rain ${f.value} mm and soil water ` +
      `index ${f.paired} ${f.verb} the 50-year values of ${f.threshold} mm and ${f.needed}.`,
  );
}

/** For any other criterion. It may lack a threshold or a value, and low values may be the bad ones. */
function anyCriterion(row) {
  if (!row.criterion) return "";
  const unit = Object.hasOwn(data.levels.units, row.criterion)
    ? data.levels.units[row.criterion]
    : "";
  const [value, threshold] = [row.value, row.threshold].map((number) =>
    `${figure(number, 2)} ${unit}`.trim(),
  );
  const name =
    term(QUANTITIES, row.criterion) + (row.river && say(`（${row.river}）`, ` at ${row.river}`));
  const stated =
    Number.isNaN(row.value) || (!unit && Number.isNaN(row.threshold) && [0, 1].includes(row.value));
  if (stated) return say(`入力された${name}の情報によります。`, `${name}: as stated in the input.`);
  const when = isExpected(row) && dayAndClock(row.time_reached);
  const against = Number.isFinite(row.threshold)
    ? say(`（基準 ${threshold}）`, `, against a threshold of ${threshold}`)
    : "";
  if (when)
    return say(
      `${name}は ${when} に ${value} の見込みです${against}。`,
      `${name} is expected to be ${value} at ${when}${against}.`,
    );
  return say(`${name}は ${value} です${against}。`, `${name} is ${value}${against}.`);
}

const isOfRain = (row) => Object.hasOwn(CRITERIA, row.criterion);
const isHeld = (row) => row.level > 0 && row.last_met !== NO_TIME && row.last_met < row.time;
const isExpected = (row) =>
  row.level > 0 && row.time_reached > (isHeld(row) ? row.last_met : row.time);
const isMet = (row) => row.value >= row.threshold && !(row.paired_value < row.paired_threshold);

function verbFor(row) {
  if (isExpected(row)) {
    const when = dayAndClock(row.time_reached);
    return say(`に ${when} に達する見込みです`, `is expected at ${when} to reach`);
  }
  const forecast = !data.frames[frameOf(isHeld(row) ? row.last_met : row.time)].observed;
  if (row.level > 0 && forecast) return say("に達する見込みです", "is forecast to reach");
  if (row.level > 0 || isMet(row)) return say("に達しました", "reached");
  return say("に達していません", "does not reach");
}

function unadjusted({ unadjusted_threshold: before }) {
  if (!Number.isFinite(before)) return "";
  return say(`〔補正前 ${figure(before)}〕`, ` (adjusted from ${figure(before)})`);
}

function facts(row) {
  if (!isOfRain(row)) return anyCriterion(row);
  return CRITERIA[row.criterion]({
    verb: verbFor(row),
    value: figure(row.value),
    threshold: figure(row.threshold) + unadjusted(row),
    paired: figure(row.paired_value),
    needed: figure(row.paired_threshold),
    cell: cellName(row.mesh_code),
    river: row.river || say("名称のない河川", "an unnamed river"),
  });
}

function extent(row) {
  const { cells, level, criterion } = row;
  if (!isOfRain(row) || cells < 2) return "";
  if (criterion.endsWith("_50y")) {
    return say(
      `府県程度の広がりの中で ${cells} 格子が該当します。`,
      `It is one of ${cells} such cells within a prefecture's spread.`,
    );
  }
  if (level === 5)
    return say(
      `該当する ${cells} 格子が連なっています。`,
      `It is one of ${cells} adjoining cells to do so.`,
    );
  return say(`該当は ${cells} 格子です。`, `It is one of ${cells} cells to do so.`);
}

function notAssessed(row) {
  const cause = hasFlag(row, "degraded")
    ? say(
        "データが欠けているため判定できません。",
        "The data is missing, so this cannot be assessed.",
      )
    : say(
        "基準値、河川網または観測値がないため判定していません。",
        "There is no criterion, river network or value to assess this by.",
      );
  return sentences([cause, say("安全という意味ではありません。", "That does not mean safe.")]);
}

function calm(row) {
  if (!row.criterion) return say("基準に達していません。", "No criterion is met.");
  const unmet = say(
    "ただし、ほかの条件を満たしていません。",
    "The rule's other conditions are not met.",
  );
  return sentences([facts(row), extent(row), isOfRain(row) && isMet(row) && unmet]);
}

function evidence(row) {
  if (row.level === NOT_ASSESSED) return notAssessed(row);
  if (row.level === 0) return calm(row);
  const lastMet = isHeld(row) && dayAndClock(row.last_met);
  const held =
    lastMet &&
    say(
      `継続中。以下は最後に基準を満たした ${lastMet} の値です。`,
      `Held in force; last met at ${lastMet}.`,
    );
  return sentences([held, facts(row), extent(row)]);
}

/** A row tells its own time where that is not the frame's. */
function ownTime(row) {
  const { start, end } = data.frames[state.frame];
  if (row.time === NO_TIME || (row.time === start && (start === end || data.live))) return "";
  return say(`${dayAndClock(row.time)} 時点`, `As of ${dayAndClock(row.time)}`);
}
