// Painting the map. Its units are kilometres east and south of the region's corner.

const SEA = "#e6ecf2";
const MOST_LABELS = 12;
const SMALL_PIXELS = 200; // an area of fewer has its label above it
let geometry;

/** The standings that colour the areas: ours at the chosen time, or JMA's. */
const onMap = () => (state.layer === "official" ? served.standings() : standings[state.frame]);

function prepareGeometry() {
  const { side, width, cellKm } = data.map;
  const squares = data.map.squares.slice(); // stored as steps from one to the next
  const square = cellKm.map((km) => km * side);
  const areas = traceAreas(cellKm.map((km) => km / data.outlines.perCell));
  for (let i = 1; i < squares.length; i++) squares[i] += squares[i - 1];
  geometry = {
    areas,
    square,
    squares,
    box: boxAround(areas),
    corner: (place) => [(place % width) * square[0], Math.floor(place / width) * square[1]],
  };
}

/** West, north, east and south. */
const boxAround = (areas, margin = 0) =>
  [-1, -1, 1, 1].map((sign, i) => sign * (highest(areas.map(({ box }) => sign * box[i])) + margin));

/** Each area's path, bounding box, and the centre of its largest ring, where its label goes. */
function traceAreas([across, down]) {
  const areas = data.areas.code.map(() => ({
    path: new Path2D(),
    box: [Infinity, Infinity, -Infinity, -Infinity],
    size: 0,
    centre: [0, 0],
  }));
  const { area: owner, length, steps } = data.outlines;
  let [x, y, next] = [0, 0, 0];
  for (const [ring, count] of length.entries()) {
    const area = areas[owner[ring]];
    let [twice, sumX, sumY] = [0, 0, 0];
    for (let point = 0; point < count; point++) {
      const [lastX, lastY] = [x, y];
      x += steps[next++] * across;
      y += steps[next++] * down;
      const [west, north, east, south] = area.box;
      area.box = [Math.min(west, x), Math.min(north, y), Math.max(east, x), Math.max(south, y)];
      area.path[point ? "lineTo" : "moveTo"](x, y);
      const cross = point ? lastX * y - x * lastY : 0;
      [twice, sumX, sumY] = [twice + cross, sumX + (lastX + x) * cross, sumY + (lastY + y) * cross];
    }
    if (Math.abs(twice) / 2 >= area.size) {
      const centre = Math.abs(twice) > 1e-3 ? [sumX / twice / 3, sumY / twice / 3] : [x, y];
      Object.assign(area, { size: Math.abs(twice) / 2, centre });
    }
  }
  return areas;
}

/** A texture that keeps its size on the screen at any zoom. They match those of levels.css. */
function texture(context, kind, ink) {
  const size = Math.round({ unknown: 5, incomplete: 9, degraded: 8 }[kind] * devicePixelRatio);
  const tile = new OffscreenCanvas(size, size).getContext("2d");
  tile.strokeStyle = tile.fillStyle = ink;
  tile.lineWidth = devicePixelRatio;
  if (kind === "degraded") {
    tile.arc(size / 2, size / 2, 0.95 * devicePixelRatio, 0, 2 * Math.PI);
    tile.fill();
  } else {
    tile.stroke(
      new Path2D(
        [0, size, 2 * size].map((at) => `M${at + size} ${-size}L${-size} ${at + size}`).join(""),
      ),
    );
  }
  const pattern = context.createPattern(tile.canvas, "repeat");
  pattern.setTransform(context.getTransform().inverse());
  return pattern;
}

function paintMap(context, view) {
  const { width, height } = context.canvas;
  const scale = view.scale * devicePixelRatio;
  context.resetTransform();
  context.fillStyle = SEA;
  context.fillRect(0, 0, width, height);
  context.setTransform(scale, 0, 0, scale, view.x * devicePixelRatio, view.y * devicePixelRatio);
  context.lineJoin = context.lineCap = "round";
  const onRivers = isOnRivers(state.layer);
  if (isByArea(state.layer)) paintLevels(context);
  else paintLand(context, onRivers && !data.map.links.length);
  if (!isByArea(state.layer) && !onRivers) paintSquares(context);
  if (state.layer === "chance") paintChanceDoubts(context);
  served?.paint(context, view);
  paintBorders(context, view.scale);
  if (onRivers && data.map.links.length) paintRivers(context, view.scale);
  paintChosen(context, view.scale);
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  paintLabels(context, view);
}

function paintPath(context, path, ...styles) {
  for (const style of styles.filter(Boolean)) {
    context.fillStyle = style;
    context.fill(path, "evenodd");
  }
}

const unknownFills = (context) => ["#dfe3e8", texture(context, "unknown", "#7d8896")];

function paintLand(context, unknown) {
  const fills = unknown ? unknownFills(context) : ["#fff"];
  for (const { path } of geometry.areas) paintPath(context, path, ...fills);
}

function paintLevels(context) {
  const [unknown, hatch] = [unknownFills(context), texture(context, "incomplete", "#a9b2bd")];
  const [darkDots, lightDots] = [2, 3].map((level) =>
    texture(context, "degraded", levelInk(level)),
  );
  geometry.areas.forEach(({ path }, area) => {
    const { level, incomplete, degraded } = onMap()[area];
    const ground = level < 0 ? unknown : [levelColour(level), incomplete && hatch];
    paintPath(context, path, ...ground, degraded && (level > 2 ? lightDots : darkDots));
  });
}

/** One path for each class, of runs of squares along a row, so that no seams show. */
function paintSquares(context) {
  const [{ squares }, { width }] = [geometry, data.map];
  const classes = shownClasses();
  const colours = palette(state.layer);
  const paths = colours.map(() => new Path2D());
  const [across, down] = geometry.square;
  for (let first = 0, stop = 1; first < squares.length; first = stop++) {
    const continues = () => squares[stop] === squares[stop - 1] + 1 && squares[stop] % width;
    while (classes[stop] === classes[first] && continues()) stop++;
    paths[classes[first]].rect(...geometry.corner(squares[first]), (stop - first) * across, down);
  }
  const unknown = unknownClass(state.layer);
  const calmest = 1 - unknown;
  paths.forEach((path, number) => {
    if (number === calmest) return;
    paintPath(context, path, ...(number === unknown ? unknownFills(context) : [colours[number]]));
  });
}

function paintRivers(context, scale) {
  const { links } = data.map;
  const colours = palette(state.layer);
  const paths = colours.map(() => new Path2D());
  const [across, down] = geometry.square;
  const centre = (place) => geometry.corner(place).map((km, i) => km + geometry.square[i] / 2);
  shownClasses().forEach((number, link) => {
    const [x, y] = centre(links[2 * link + 1]);
    paths[number].moveTo(...centre(links[2 * link]));
    paths[number].lineTo(x + 0.001, y); // a link within one square still shows, as a dot
  });
  const pixels = clamp(0.45 * Math.min(across, down) * scale, scale > 1.2 ? 1.2 : 0.6, 5);
  const stroke = (path, colour, width) => {
    Object.assign(context, { strokeStyle: colour, lineWidth: width / scale });
    context.stroke(path);
  };
  const unknown = unknownClass(state.layer);
  const widthOf = (number) => pixels + (number > 1 ? 1 : 0);
  context.setLineDash([1.5 / scale, 3 / scale]);
  stroke(paths[unknown], colours[unknown], Math.min(pixels / 2, 1.3));
  context.setLineDash([]);
  const known = range(paths.length).filter((number) => number !== unknown);
  if (scale > 3) for (const number of known) stroke(paths[number], "#5d6b7c", widthOf(number) + 1);
  for (const number of known) stroke(paths[number], colours[number], widthOf(number));
}

function paintBorders(context, scale) {
  const width = clamp(scale / 6, 0.15, 0.8) / scale;
  const outline = (colour, chosen) => {
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    geometry.areas.forEach(({ path }, area) => chosen(area) && context.stroke(path));
  };
  const dark = (area) => isByArea(state.layer) && onMap()[area].level > 2;
  outline(isOnRivers(state.layer) ? "#c3cad3" : "#8792a0", (area) => !dark(area));
  outline("#ffffffb0", dark);
}

function paintChosen(context, scale) {
  const path = geometry.areas[state.area]?.path;
  for (const [colour, width] of path
    ? [
        ["#fff", 5],
        ["#0b63ce", 2.5],
      ]
    : []) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width / scale });
    context.stroke(path);
  }
}

/** The worst areas first, each where it covers no other label. Other layers name only the chosen. */
function paintLabels(context, view) {
  const now = onMap();
  const raised = isByArea(state.layer)
    ? ranked(state.frame)
        .filter((p) => isArea(p) && now[p.index].level > 0)
        .sort((a, b) => now[b.index].level - now[a.index].level)
    : [];
  const top = now[raised[0]?.index]?.level;
  // The label of a small area covers others, so only those at the highest level get one.
  const worthNaming = ({ index }) =>
    now[index].level === top || (now[index].level > 2 && pixelsOf(view, index) > SMALL_PIXELS);
  const named = [places[state.area], ...raised.filter(worthNaming)];
  const taken = [];
  context.font = `600 11.5px ${getComputedStyle(document.body).fontFamily}`;
  context.textBaseline = "middle";
  context.textAlign = "center";
  for (const place of raised.toReversed()) paintSign(context, view, place.index);
  for (const place of named) {
    if (place && isArea(place) && taken.length < MOST_LABELS)
      paintLabel(context, view, place, taken);
  }
}

const pixelsOf = (view, area) => geometry.areas[area].size * view.scale ** 2;

function onScreen(view, area) {
  const [east, south] = geometry.areas[area].centre;
  return [view.x + east * view.scale, view.y + south * view.scale];
}

/** An area too small to see gets a dot in its colour, and a larger one the sign of an estimate. */
function paintSign(context, view, area) {
  const { level, estimated } = onMap()[area];
  const [x, y] = onScreen(view, area);
  const pixels = pixelsOf(view, area);
  if (pixels < 30) {
    const dot = new Path2D();
    dot.arc(x, y, level > 2 ? 3.5 : 2.5, 0, 2 * Math.PI);
    paintPath(context, dot, levelColour(level));
    Object.assign(context, { strokeStyle: level > 2 ? "#fff" : "#8792a0", lineWidth: 0.7 });
    context.stroke(dot);
  } else if (estimated && pixels > 100) {
    context.fillStyle = levelInk(level);
    context.fillText("≈", x, y);
  }
}

function paintLabel(context, view, place, taken) {
  const own = onMap()[place.index];
  const name = placeName(place).replace(/ (City|Town|Village)$/, "");
  const text = isByArea(state.layer) && own.level > 0 ? `${own.level}${signs(own)} ${name}` : name;
  const half = context.measureText(text).width / 2 + 5;
  const [x, middle] = onScreen(view, place.index);
  const { box } = geometry.areas[place.index];
  const small = pixelsOf(view, place.index) < SMALL_PIXELS * (place.index === state.area ? 20 : 1);
  const y = small ? view.y + box[1] * view.scale - 13 : middle;
  const outside = x < half || x > view.width - half || y < 9 || y > view.height - 9;
  const crowds = (other) =>
    Math.abs(x - other.x) < half + other.half + 16 && Math.abs(y - other.y) < 38;
  if (outside || taken.some(crowds)) return;
  const plate = new Path2D();
  plate.roundRect(x - half, y - 9, 2 * half, 18, 4);
  paintPath(context, plate, "#fff");
  context.fillStyle = "#1b2430";
  context.fillText(text, x, y + 0.5);
  taken.push({ x, y, half });
}
