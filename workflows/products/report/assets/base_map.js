// GSI's pale map (地理院タイル 淡色地図), which shows through the colours of a served page.
// Its tiles are Web Mercator. Our map is linear in latitude, so each tile is laid in strips.

const TILE_PIXELS = 256;
const TILE_ZOOMS = [5, 14];
const MOST_TILES = 300; // kept in memory
const TILE_RETRY_MS = 5 * 60000;
const baseMap = { root: "", on: true, tiles: new Map(), timer: null, sheet: null };

const RADIANS = Math.PI / 180;
/** Between degrees and shares of the Mercator world's width and height. */
const toWorld = ([lon, lat]) => [
  lon / 360 + 0.5,
  0.5 - Math.asinh(Math.tan(lat * RADIANS)) / (2 * Math.PI),
];
const fromWorld = ([x, y]) => [
  360 * (x - 0.5),
  Math.atan(Math.sinh(2 * Math.PI * (0.5 - y))) / RADIANS,
];

function pixelsPerDegree(view) {
  const { cellKm, cellsPerDegree } = data.map;
  return [1, -1].map((sign, i) => sign * cellKm[i] * cellsPerDegree[i] * view.scale);
}

/** Between degrees and the screen's pixels. */
const pixelAt = (view, degrees) =>
  pixelsPerDegree(view).map(
    (per, i) => [view.x, view.y][i] + (degrees[i] - data.map.corner[i]) * per,
  );
const degreesAt = (view, pixel) =>
  pixelsPerDegree(view).map(
    (per, i) => data.map.corner[i] + (pixel[i] - [view.x, view.y][i]) / per,
  );

/** The tiles of one zoom that the view touches. */
function tilesInView(view, z) {
  const tileAt = (pixel) => {
    const [lon, lat] = degreesAt(view, pixel);
    const shares = toWorld([lon, clamp(lat, -85, 85)]);
    return shares.map((share) => clamp(Math.floor(share * 2 ** z), 0, 2 ** z - 1));
  };
  const [[left, top], [right, bottom]] = [tileAt([0, 0]), tileAt([view.width, view.height])];
  return range(bottom - top + 1).flatMap((down) =>
    range(right - left + 1).map((across) => [z, left + across, top + down]),
  );
}

function requestTile(tile) {
  const key = tile.join("/");
  const known = baseMap.tiles.get(key);
  if (known && !(Date.now() - known.failed > TILE_RETRY_MS)) return;
  const entry = { image: new Image(), ready: false };
  entry.image.onload = () => {
    entry.ready = true;
    drawMap();
  };
  entry.image.onerror = () => (entry.failed = Date.now());
  entry.image.src = `${baseMap.root}/${key}.png`;
  baseMap.tiles.set(key, entry);
  if (baseMap.tiles.size > MOST_TILES) baseMap.tiles.delete(baseMap.tiles.keys().next().value);
}

/** Whether the tile has arrived. Edges fall on whole pixels, so that no seams show. */
function layTile(sheet, view, [z, x, y]) {
  const { image, ready } = baseMap.tiles.get([z, x, y].join("/")) ?? {};
  if (!ready) return false;
  const strips = z < 9 ? 8 : 1; // from zoom 9 on, a whole tile is true to half a pixel
  const at = (across, down) =>
    pixelAt(view, fromWorld([(x + across) / 2 ** z, (y + down) / 2 ** z])).map((pixels) =>
      Math.round(pixels * devicePixelRatio),
    );
  for (const strip of range(strips)) {
    const [[left, top], [right, bottom]] = [at(0, strip / strips), at(1, (strip + 1) / strips)];
    const source = [0, (strip * image.height) / strips, image.width, image.height / strips];
    sheet.drawImage(image, ...source, left, top, right - left, bottom - top);
  }
  return true;
}

/** In grey, so that every colour on the map is still a level or a class. */
function paintBaseMap(context, view) {
  clearTimeout(baseMap.timer);
  byId("credit").hidden = true;
  if (!baseMap.on || !data.map.corner) return;
  const zoom = clamp(
    Math.round(Math.log2((360 * pixelsPerDegree(view)[0]) / TILE_PIXELS)),
    ...TILE_ZOOMS,
  );
  // Only once the view rests, so that the zooms passed on the way are not asked for.
  baseMap.timer = setTimeout(() => tilesInView(view, zoom).forEach(requestTile), 150);

  const { width, height } = context.canvas;
  baseMap.sheet ??= element("canvas");
  const sheet = Object.assign(baseMap.sheet, { width, height }).getContext("2d");
  sheet.fillStyle = "#fff";
  sheet.fillRect(0, 0, width, height);
  const laid = [zoom - 2, zoom - 1, zoom] // coarser tiles stand in until the right ones come
    .flatMap((z) => tilesInView(view, z))
    .filter((tile) => layTile(sheet, view, tile));
  if (!laid.length) return;
  sheet.globalCompositeOperation = "saturation";
  sheet.fillRect(0, 0, width, height);
  context.save();
  context.resetTransform();
  Object.assign(context, { globalCompositeOperation: "multiply", globalAlpha: 0.7 });
  context.drawImage(sheet.canvas, 0, 0);
  context.restore();
  byId("credit").hidden = false;
}

function setUpBaseMap(root) {
  baseMap.root = root;
  const toggle = () => {
    baseMap.on = !baseMap.on;
    update({});
  };
  byId("zoom").append(element("button", { id: "base-map", onclick: toggle }, "▦"));
  const href = "https://maps.gsi.go.jp/development/ichiran.html";
  byId("stage").append(element("a", { id: "credit", href, target: "_blank", hidden: "" }));
}

function drawBaseMapControls() {
  const button = byId("base-map");
  button.title = button.ariaLabel = say("背景地図", "Base map");
  button.setAttribute("aria-pressed", baseMap.on);
  fill(
    byId("credit"),
    say("地理院タイルを加工して作成", "Base map: GSI Tiles (地理院タイル), in grey"),
  );
}
