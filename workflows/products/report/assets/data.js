// The report's data, unpacked, and what follows from it.

const ARRAYS = {
  bool: Uint8Array,
  int8: Int8Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  float32: Float32Array,
};
const NO_TIME = -(2 ** 31);
const NOT_ASSESSED = -1;

let data; // as recorder.py wrote it
let places; // the region's areas, then any other place that has a row: a gauge, a coast
let standings; // by frame and place
let nowhere; // the rain hazards that are never assessed in any area. They mark no area
let served = null; // what served.js adds to the page. A saved report has none of it

function adopt(report) {
  data = report;
  places = findPlaces();
  nowhere = neverAssessed();
  standings = data.frames.map((_, frame) => places.map((place) => standing(frame, place.rows)));
}

async function unpacked(value) {
  if (value === null || typeof value !== "object") return value;
  if (value.deflated === undefined) {
    for (const key of Object.keys(value)) {
      if (typeof value[key] === "object") value[key] = await unpacked(value[key]);
    }
    return value;
  }
  const text = atob(value.deflated);
  const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  const array = new ARRAYS[value.dtype](await new Response(stream).arrayBuffer());
  return Object.assign(array, { shape: value.shape });
}

/** One entry along an array's first axis, such as a frame. */
function slab(array, index) {
  const size = array.length / array.shape[0];
  return array.subarray(index * size, (index + 1) * size);
}

/** The same entry of every frame. */
const column = (array, index) => data.frames.map((_, frame) => slab(array, frame)[index]);
const entry = (values, i) => (values.words ? values.words[values.numbers[i]] : values[i]);

function findPlaces() {
  const { areas, levels } = data;
  const byCode = new Map();
  const add = (code, name, english) =>
    byCode.set(code, { code, name: name || code, english, rows: [], index: byCode.size });
  areas.code.forEach((code, i) => add(code, areas.name[i], areas.name_en[i]));
  for (const row of levels.keys.hazard.numbers.keys()) {
    const name = entry(levels.keys.area_name, row);
    const code = entry(levels.keys.area_code, row) || name;
    if (!byCode.has(code)) add(code, name, "");
    byCode.get(code).rows.push(row);
  }
  return [...byCode.values()];
}

function neverAssessed() {
  const { keys, columns, own } = data.levels;
  const hazards = (rows) => new Set(rows.map((row) => entry(keys.hazard, row)));
  const ever = (row) => column(columns.level, row).some((level) => level !== NOT_ASSESSED);
  const assessed = hazards(range(own).filter(ever));
  return [...hazards(range(own))].filter((hazard) => !assessed.has(hazard));
}

/** Whether a row is not assessed in a frame, though its hazard is elsewhere or at other times. */
const isGap = (frame, row) =>
  data.levels.columns.level[frame * data.levels.columns.level.shape[1] + row] === NOT_ASSESSED &&
  !nowhere.includes(entry(data.levels.keys.hazard, row));

const placeName = (place) => say(place.name, place.english || place.name);
const isArea = (place) => place.index < data.areas.code.length;
const hasFlag = (row, flag) => (row.quality & data.levels.flags[flag]) > 0;

/** A row of the levels table, with the columns of docs/reference/columns.md. */
function rowAt(frame, number) {
  const { keys, columns, own } = data.levels;
  const row = { hazard: entry(keys.hazard, number), ofRain: number < own };
  const position = frame * keys.hazard.numbers.length + number;
  for (const [name, values] of Object.entries(columns)) row[name] = entry(values, position);
  return row;
}

const rowsOf = (place, frame = state.frame) =>
  place.rows.map((number) => rowAt(frame, number)).sort((a, b) => b.level - a.level);

/** Some rows summed up: their highest level, and the reasons to doubt it. */
function standing(frame, rows) {
  const { level, quality } = data.levels.columns;
  const first = frame * level.shape[1];
  const top = highest(rows.map((row) => level[first + row]));
  const flagged = (flag) => (row) => quality[first + row] & data.levels.flags[flag];
  return {
    level: top,
    incomplete: top === 0 && rows.some((row) => isGap(frame, row)),
    degraded: rows.some(flagged("degraded")),
    estimated:
      top > 0 && rows.filter((row) => level[first + row] === top).every(flagged("estimated")),
  };
}

/** How many places are at each of the levels 5 down to 1. */
function tally(frame) {
  const counts = [0, 0, 0, 0, 0];
  for (const { level } of standings[frame]) if (level > 0) counts[5 - level] += 1;
  return counts;
}

/** The frame with the most places at the highest level, then the most levels; or the wettest. */
function worstFrame() {
  const { level } = data.levels.columns;
  const inAll = (frame) => slab(level, frame).reduce((sum, own) => sum + Math.max(own, 0), 0);
  const tallies = data.frames.map((_, frame) => [...tally(frame), inAll(frame)]);
  const worse = (a, b) => (a.map((count, i) => count - b[i]).find(Boolean) ?? 0) > 0;
  const worst = tallies.reduce((best, own, frame) => (worse(own, tallies[best]) ? frame : best), 0);
  if (tallies[worst].some(Boolean)) return worst;
  return firstHighest(
    data.frames.map((_, frame) => highest(slab(data.curves.rain_1h.value, frame))),
  );
}

/** The places of a frame, worst first: by level, then by the levels of their other hazards. */
function ranked(frame) {
  const { level, value, threshold } = data.levels.columns;
  const weigh = (row) => {
    const i = frame * level.shape[1] + row;
    return level[i] > 0 ? 100 ** level[i] + clamp(value[i] / threshold[i] || 0, 0, 9) : 0;
  };
  const weights = places.map((place) => place.rows.reduce((sum, row) => sum + weigh(row), 0));
  return places.toSorted((a, b) => weights[b.index] - weights[a.index]);
}

function frameOf(time) {
  const frame = data.frames.findIndex(({ end }) => end >= time);
  return frame < 0 ? data.frames.length - 1 : frame;
}
