// Charts in SVG: a value over time against its thresholds, and the snake line.

const MARGIN = { left: 34, right: 62, top: 8, bottom: 20 };

/** The room for a chart within a card's padding. */
const chartWidth = (card) => Math.max(200, card.clientWidth - 32);

function roundTicks(most, count) {
  const power = 10 ** Math.floor(Math.log10(most / count));
  const gap = power * [1, 2, 5, 10].find((times) => times * power >= most / count);
  return range(Math.floor(most / gap) + 1).map((i) => Number((i * gap).toPrecision(6)));
}

/** A chart's frame. `x` places a share of its width, and `y` a value. */
function plot(width, height, most, xTicks, margin = MARGIN) {
  const [bottom, right] = [height - margin.bottom, width - margin.right];
  const x = (share) => margin.left + share * (right - margin.left);
  const y = (value) => bottom - (value / most) * (bottom - margin.top);
  const grid = roundTicks(most, height / 36).map((value) => [
    shape("path.grid", { d: `M${margin.left} ${y(value)}H${right}` }),
    shape("text.end", { x: margin.left - 6, y: y(value) + 4 }, String(value)),
  ]);
  const ticks = xTicks.map(([share, text]) => [
    shape("path.grid", { d: `M${x(share)} ${bottom}v4` }),
    shape("text.middle", { x: x(share), y: bottom + 15 }, text),
  ]);
  const box = { viewBox: `0 0 ${width} ${height}`, role: "img" };
  return {
    x,
    y,
    top: margin.top,
    bottom,
    right,
    done: (...marks) => shape("svg.chart", box, grid, ticks, marks),
  };
}

/** A path through the points, broken where one is missing. A lone point still shows. */
function through(points) {
  let drawing = false;
  return points
    .map(([x, y]) => {
      const was = drawing;
      drawing = Number.isFinite(x + y);
      return drawing
        ? `${was ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}${was ? "" : "h0.01"}`
        : "";
    })
    .join("");
}

function thresholdLine(points, { level, estimated, compound }) {
  const kind = compound ? "compound" : estimated ? "guessed" : "";
  return shape(`path.threshold.at-${level}.${kind}`, { d: through(points) });
}

const thresholdText = ({ value, estimated, compound }) =>
  (estimated ? "≈" : "") + figure(value, value < 100 ? 1 : 0) + (compound ? "+" : "");

const levelPlate = (level, x, y) => [
  shape("rect", { x: x - 6, y: y - 6, width: 12, height: 12, rx: 2, fill: levelColour(level) }),
  shape("text.middle.numeral", { x, y: y + 3.5, style: { fill: levelInk(level) } }, String(level)),
];

/** Labels beside the lines that they name, moved apart where the lines are close. */
function thresholdLabels(frame, lines) {
  const heights = [];
  const sorted = lines
    .filter(({ value }) => Number.isFinite(value))
    .sort((a, b) => b.value - a.value);
  for (const { value } of sorted)
    heights.push(Math.max(frame.y(value), (heights.at(-1) ?? -7) + 14));
  const lift = Math.max(0, heights.at(-1) - frame.bottom);
  return sorted.map((line, i) => [
    line.level && levelPlate(line.level, frame.right + 10, heights[i] - lift),
    shape(
      "text",
      { x: frame.right + (line.level ? 19 : 4), y: heights[i] - lift + 4 },
      thresholdText(line),
    ),
  ]);
}

/** Bands behind the frames that are forecast, and those whose value is missing or in doubt. */
function bands(frame, doubtful) {
  const count = data.frames.length;
  const band = (kind, chosen) =>
    shape(`path.${kind}`, {
      d: range(count)
        .filter(chosen)
        .map(
          (i) =>
            `M${frame.x(i / count)} ${frame.top}H${frame.x((i + 1) / count)}V${frame.bottom}H${frame.x(i / count)}z`,
        )
        .join(""),
    });
  const hatch = shape(
    "pattern",
    { id: "hatch", width: 5, height: 5, patternUnits: "userSpaceOnUse" },
    shape("path", { d: "M0 5L5 0", stroke: "#8792a0" }),
  );
  return [hatch, band("ahead", (i) => !data.frames[i].observed), band("doubt", doubtful)];
}

/** The members' spread round a curve. Over bars, and where a frame stands alone, it is a whisker. */
function spread({ low, high }, at, bars) {
  const known = (i) => Number.isFinite(low[i] + high[i]);
  const frames = range(low.length).filter(known);
  const piece = (i) =>
    `${through([at(i, low[i]), at(i + 1, low[i + 1]), at(i + 1, high[i + 1]), at(i, high[i])])}z`;
  const whisker = (i) => `M${at(i, low[i])}m-4 0h8m-4 0L${at(i, high[i])}m-4 0h8`;
  const joined = frames.filter((i) => !bars && known(i + 1));
  const alone = frames.filter((i) => high[i] > low[i] && (bars || !(known(i - 1) || known(i + 1))));
  return [
    shape("path.spread", { d: joined.map(piece).join("") }),
    shape("path.whiskers", { d: alone.map(whisker).join("") }),
  ];
}

/** `values` are by frame, as are each threshold's `values` and `estimated`, and the band's edges. */
function timeChart(width, chart) {
  const { values, thresholds, bars, band, doubtful = (i) => Number.isNaN(values[i]) } = chart;
  const count = values.length;
  const drawn = [1, ...values, ...thresholds.flatMap((t) => t.values), ...(band?.high ?? [])];
  const most = 1.08 * highest(drawn.filter(Number.isFinite));
  const frame = plot(width, 132, most, timeTicks(width - MARGIN.left - MARGIN.right));
  const at = (i, value) => [frame.x((i + 0.5) / count), frame.y(value)];
  const steps = (series) => series.flatMap((value, i) => [at(i - 0.5, value), at(i + 0.5, value)]);
  const [x, y] = at(state.frame, values[state.frame]);
  // Where the value is missing there is no cell to take thresholds from, so the last one's stand.
  const known = Math.max(
    0,
    values.findLastIndex((value, i) => i <= state.frame && !Number.isNaN(value)),
  );
  const now = thresholds.map((own) => ({
    ...own,
    value: own.values[known],
    estimated: own.estimated[known],
  }));
  const line = (own, estimated) => {
    const part = own.values.map((value, i) =>
      Boolean(own.estimated[i]) === estimated ? value : NaN,
    );
    return thresholdLine(steps(part), { ...own, estimated });
  };
  return frame.done(
    bands(frame, doubtful),
    bars &&
      shape("path.bars", {
        d: through([at(-0.5, 0), ...steps(values.map((v) => v || 0)), at(count - 0.5, 0)]),
      }),
    band && spread(band, at, bars),
    thresholds.map((own) => [line(own, false), line(own, true)]),
    !bars && shape("path.curve", { d: through(values.map((value, i) => at(i, value))) }),
    shape("path.cursor", { d: `M${x} ${frame.top}V${frame.bottom}` }),
    Number.isFinite(y) && shape("circle.now", { cx: x, cy: y, r: 3.5 }),
    thresholdLabels(frame, now),
    shape("rect.touch", {
      x: frame.x(0),
      width: frame.x(1) - frame.x(0),
      height: frame.bottom,
      onclick: (event) => update({ frame: frameUnder(event) }),
    }),
  );
}

/** One zone of a field's curves: its values, and the thresholds of the cell that each is from. */
function curveOf(field, zone) {
  const curves = data.curves[field];
  const [values, place] = [column(curves.value, zone), column(curves.place, zone)];
  const own = (array) => place.map((at, frame) => (Number.isNaN(values[frame]) ? NaN : array[at]));
  return {
    values,
    mesh: own(curves.mesh),
    thresholds: curves.thresholds.map((t) => ({
      level: t.level,
      compound: Boolean(t.paired),
      values: own(t.value),
      estimated: own(t.estimated),
    })),
  };
}

function snakeOf(area) {
  const { time, points, lines } = data.snakes;
  const pairs = slab(points, area);
  const track = Array.from(slab(time, area), (when, i) => ({
    when,
    soil: pairs[2 * i],
    rain: pairs[2 * i + 1],
  }));
  return {
    track: track.filter(({ when }) => when !== NO_TIME).sort((a, b) => a.when - b.when),
    lines: lines
      .map((line) => ({
        ...line,
        soil: slab(line.soil, line.row[area]),
        estimated: line.estimated[area],
      }))
      .filter((line) => Number.isFinite(line.soil[0])),
  };
}

/** Rain against soil water index. The line is solid up to the chosen time, and faint after it. */
function snakeChart(width, { track, lines }) {
  const mostRain = 1.1 * highest([55, ...track.map((point) => point.rain)]);
  const mostSoil =
    1.06 * highest([50, ...track.map((point) => point.soil), ...lines.map((line) => line.soil[0])]);
  const ticks = roundTicks(mostSoil, width / 60).map((soil) => [soil / mostSoil, String(soil)]);
  const frame = plot(width, 226, mostRain, ticks, {
    left: MARGIN.left,
    right: 12,
    top: 24,
    bottom: 34,
  });
  const at = ({ soil, rain }) => [frame.x(soil / mostSoil), frame.y(rain)];
  const { start, end } = data.frames[state.frame];
  const past = track.filter(({ when }) => when <= end);
  const now = past.at(-1)?.when >= start && at(past.at(-1));
  const boundary = (line) => {
    const points = range(Math.floor(mostRain) + 1).map((rain) =>
      at({ rain, soil: line.soil[Math.min(rain, 150)] }),
    );
    return [thresholdLine(points, line), levelPlate(line.level, points[0][0], frame.bottom - 8)];
  };
  return frame.done(
    shape("text", { x: 0, y: 12 }, `${term(QUANTITIES, "rain_1h")} (mm)`),
    shape(
      "text.end",
      { x: frame.right, y: frame.bottom + 31 },
      term(QUANTITIES, "soil_water_index"),
    ),
    lines.map(boundary),
    shape("path.curve.later", { d: through(track.map(at)) }),
    shape("path.curve", { d: through(past.map(at)) }),
    now &&
      Number.isFinite(now[0] + now[1]) &&
      shape("circle.now", { cx: now[0], cy: now[1], r: 4.5 }),
  );
}

function figureOf(chart, { title, subtitle, value = "", caption }) {
  const head = element(
    "figcaption",
    element("h4", title, subtitle && element("small", subtitle)),
    element("b", value),
  );
  chart.setAttribute("aria-label", `${title} ${value}`);
  return element("figure", head, chart, caption && element("p.note", caption));
}
