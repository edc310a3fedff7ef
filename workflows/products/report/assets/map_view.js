// Moving about the map: pan, zoom, pointing and choosing.

const view = { x: 0, y: 0, scale: 1, whole: 1, width: 0, height: 0 }; // scale is pixels per km
const pointers = new Map();
let dragged = 0; // pixels since the first pointer went down

function setUpMap() {
  const canvas = byId("map");
  new ResizeObserver(resizeMap).observe(canvas);
  canvas.addEventListener("wheel", wheel, { passive: false });
  canvas.onpointerdown = (event) => {
    if (!pointers.size) dragged = 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => (pointers.has(event.pointerId) ? drag : showTip)(event);
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointerleave = () => (byId("tip").hidden = true);
  canvas.onclick = (event) => dragged < 6 && choose(areaUnder(event));
  byId("zoom-in").onclick = () => zoom(1.6);
  byId("zoom-out").onclick = () => zoom(1 / 1.6);
  byId("zoom-fit").onclick = () => fit(geometry.box);
}

function resizeMap() {
  const canvas = byId("map");
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!width || !height) return;
  const untouched = view.scale === view.whole;
  const [canvasWidth, canvasHeight] = [width, height].map((size) =>
    Math.round(size * devicePixelRatio),
  );
  Object.assign(canvas, { width: canvasWidth, height: canvasHeight });
  Object.assign(view, {
    x: view.x + (width - view.width) / 2,
    y: view.y + (height - view.height) / 2,
    width,
    height,
  });
  view.whole = scaleFor(geometry.box);
  if (untouched) fit(openingBox());
  else drawMap();
}

/** A large region opens on all the areas that ever have a level. */
function openingBox() {
  const raised = geometry.areas.filter((_, area) => standings.some((now) => now[area].level > 0));
  const box = boxAround(raised, 60);
  return data.map.side > 1 && raised.length && scaleFor(box) > view.whole ? box : geometry.box;
}

const scaleFor = ([west, north, east, south]) =>
  Math.min((view.width - 24) / (east - west), (view.height - 24) / (south - north));

function fit(box) {
  view.scale = scaleFor(box);
  view.x = (view.width - (box[0] + box[2]) * view.scale) / 2;
  view.y = (view.height - (box[1] + box[3]) * view.scale) / 2;
  drawMap();
}

/** Bring an area into view if it is off the map, or too small there to be seen. */
function reveal(area) {
  const [x, y] = onScreen(view, area);
  if (view.scale > 1.5 && x > 0 && x < view.width && y > 0 && y < view.height) return;
  fit(boxAround([geometry.areas[area]], 40));
}

function zoom(factor, [x, y] = [view.width / 2, view.height / 2]) {
  const change =
    clamp(view.scale * factor, view.whole / 1.5, Math.max(80, view.whole)) / view.scale;
  Object.assign(view, {
    x: x - (x - view.x) * change,
    y: y - (y - view.y) * change,
    scale: view.scale * change,
  });
  drawMap();
}

function wheel(event) {
  event.preventDefault();
  zoom(Math.exp(-clamp(event.deltaY, -100, 100) / 300), [event.offsetX, event.offsetY]);
}

/** One pointer pans. Two also zoom, about the one that stays. */
function drag(event) {
  const [from, to] = [pointers.get(event.pointerId), [event.offsetX, event.offsetY]];
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  pointers.set(event.pointerId, to);
  dragged += apart(from, to);
  byId("tip").hidden = true;
  if (other) return zoom(apart(to, other) / Math.max(1, apart(from, other)), other);
  view.x += to[0] - from[0];
  view.y += to[1] - from[1];
  return drawMap();
}

const kmUnder = (event) => [
  (event.offsetX - view.x) / view.scale,
  (event.offsetY - view.y) / view.scale,
];

function areaUnder(event) {
  const [x, y] = kmUnder(event);
  const context = byId("map").getContext("2d");
  context.resetTransform();
  const holds = ({ box, path }) =>
    x >= box[0] &&
    y >= box[1] &&
    x <= box[2] &&
    y <= box[3] &&
    context.isPointInPath(path, x, y, "evenodd");
  const area = geometry.areas.findIndex(holds);
  return area < 0 ? null : area;
}

/** The class of the layer under the pointer, in words. */
function valueUnder(event) {
  const { width, links } = data.map;
  const [across, down] = kmUnder(event).map((km, i) => Math.floor(km / geometry.square[i]));
  const place = down * width + across;
  const classes = shownClasses();
  const here = isOnRivers(state.layer)
    ? classes.filter((_, link) => links[2 * link] === place)
    : classes.filter((_, square) => geometry.squares[square] === place);
  return here.length ? `${layerName(state.layer)}: ${className(state.layer, highest(here))}` : "";
}

function showTip(event) {
  const [tip, area] = [byId("tip"), areaUnder(event)];
  tip.hidden = area === null;
  if (tip.hidden) return;
  const told = isByArea(state.layer) ? chipsOf(places[area]) : valueUnder(event);
  const doubts = state.layer === "chance" ? chanceDoubts(places[area].rows) : [];
  const ours = element("div.chips", told, doubts.map(flagTag));
  const both = isByArea(state.layer) && served?.tip(places[area]);
  fill(tip, element("b", placeName(places[area])), both || ours);
  tip.style.left = `${clamp(event.offsetX + 14, 0, view.width - tip.offsetWidth - 4)}px`;
  tip.style.top = `${clamp(event.offsetY + 14, 0, view.height - tip.offsetHeight - 4)}px`;
}

function drawMap() {
  if (!view.width) return;
  paintMap(byId("map").getContext("2d"), view);
  const km = [500, 200, 100, 50, 20, 10, 5, 2].find((length) => length * view.scale < 110) ?? 1;
  fill(byId("scale"), `${km} km`).style.width = `${km * view.scale}px`;
}
