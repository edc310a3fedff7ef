// How a level, and doubt about it, is shown. Each has a sign or a texture beside its colour.

const rgb = ([red, green, blue]) => `rgb(${red} ${green} ${blue})`;
const levelColour = (level) =>
  level > 1 ? rgb(data.map.colours[level]) : level ? "#dbe9f7" : "#fff";
const levelInk = (level) => (level > 2 ? "#fff" : "#1b2430");

function shareColours() {
  for (const level of [1, 2, 3, 4, 5]) {
    document.documentElement.style.setProperty(`--level-${level}`, levelColour(level));
  }
}

/** The classes of levels.css for a standing. */
function look({ level, incomplete, degraded, estimated }) {
  const doubts = [incomplete && ".incomplete", degraded && ".degraded", estimated && ".estimated"];
  return (level < 0 ? ".unknown" : `.level-${level}`) + doubts.filter(Boolean).join("");
}

const signs = ({ estimated, degraded }) => (estimated ? "≈" : "") + (degraded ? "!" : "");
const swatch = (shown) => element(`span.swatch${look(shown)}`);

function badge(level) {
  const text = level > 0 ? String(level) : level < 0 ? "?" : "–";
  return element(`span.badge${look({ level })}`, { title: rank(level) }, text);
}

function chip(row) {
  const estimated = row.level > 0 && hasFlag(row, "estimated");
  const doubt = signs({ estimated, degraded: hasFlag(row, "degraded") });
  const level = row.level > 0 ? row.level : row.level < 0 ? "?" : "";
  const text = `${term(HAZARDS, row.hazard)} ${level}${doubt}`;
  return element(`span.chip${look({ level: row.level })}`, text);
}

/** A flag that has no words is shown as it is spelt. */
const flagWords = (flag) =>
  FLAGS[flag] ?? [
    [flag, flag],
    ["", ""],
  ];

function flagTag(flag) {
  const [name, meaning] = flagWords(flag);
  const sign = signs({ [flag]: true });
  return element(
    `span.tag.flag-${flag}`,
    { title: say(...meaning) },
    `${sign} ${say(...name)}`.trim(),
  );
}

const keyItem = (mark, text) => element("span.key", mark, text);

/** The legend of areas, for the map and the timeline. Estimates are signed in two ways. */
function levelKeys(estimatedMark) {
  const early = data.levels.columns.level.includes(1) ? [1] : [];
  return [
    [5, 4, 3, 2, ...early].map((level) => keyItem(badge(level), rank(level))),
    keyItem(swatch({ level: 0 }), rank(0)),
    keyItem(swatch({ level: 0, incomplete: true }), say("一部は判定なし", "Partly assessed")),
    keyItem(swatch({ level: NOT_ASSESSED }), rank(NOT_ASSESSED)),
    keyItem(swatch({ level: 0, degraded: true }), say("! 欠測あり", "! Degraded")),
    keyItem(estimatedMark, say("推定基準", "Estimated")),
  ];
}

/** Standings by frame as one bar. */
function strip(byFrame) {
  const runs = [];
  for (const classes of byFrame.map(look)) {
    if (runs.at(-1)?.classes === classes) runs.at(-1).frames += 1;
    else runs.push({ classes, frames: 1 });
  }
  const parts = runs.map((run) =>
    element(`span${run.classes}`, { style: { flexGrow: run.frames } }),
  );
  return element("div.strip", parts);
}

/** The frame under a pointer, in an element that spans all the frames. */
function frameUnder(event) {
  const { left, width } = event.currentTarget.getBoundingClientRect();
  const count = data.frames.length;
  return clamp(Math.floor(((event.clientX - left) / width) * count), 0, count - 1);
}

/** Labels for a time axis of this width: each is a share of the way along, and a text. */
function timeTicks(width) {
  const { frames, frameMinutes } = data;
  const least =
    (frames.length * frameMinutes) / Math.max(1, width / (frameMinutes > 360 ? 110 : 56));
  const gap = [10, 30, 60, 120, 180, 360, 720, DAY].find(
    (span) => span >= Math.max(least, frameMinutes),
  );
  const every = Math.ceil((gap ?? least) / frameMinutes);
  const round = frames.findIndex(({ end }) => (end + JST) % gap === 0);
  const label = (end) =>
    !gap ? fullDay(end) : (end + JST) % DAY && gap < DAY ? clock(end) : day(end);
  return range(frames.length)
    .filter((frame) => (round < 0 ? frame % every === 0 : (frames[frame].end + JST) % gap === 0))
    .map((frame) => [
      (frame + (frames[frame].start === frames[frame].end ? 0.5 : 1)) / frames.length,
      label(frames[frame].end),
    ])
    .filter(([share]) => Math.min(share, 1 - share) * width > (gap ? 12 : 40));
}

function timeAxis(width) {
  const place = ([share, text]) => element("span", { style: { left: `${100 * share}%` } }, text);
  return timeTicks(width).map(place);
}
