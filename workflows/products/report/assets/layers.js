// The map's layers: their names, colours and legends.

const RISK_LAYERS = ["landslide", "inundation", "flood"];
const INDEX_LAYERS = ["rain_1h", "soil_water_index", "surface_index", "basin_index"];
const UNKNOWN_RISK = 1;
const MISSING_INDEX = 0;
const UNKNOWN_RIVER = "#8792a0";

const RISK_NAMES = {
  5: ["災害切迫", "Imminent"],
  4: ["危険", "Danger"],
  3: ["警戒", "Warning"],
  2: ["注意", "Caution"],
  0: ["今後の情報等に留意", "Below thresholds"],
};
// JMA's colours for rain. An index is no level, so it has a ramp that no level shares.
const RAIN_COLOURS = [
  "#ffffff",
  "#a0d2ff",
  "#218cff",
  "#0041ff",
  "#faf500",
  "#ff9900",
  "#ff2800",
  "#b40068",
];
const INDEX_COLOURS = [
  "#ffffff",
  "#e3f2df",
  "#b9e2c6",
  "#7fcbbf",
  "#47aec4",
  "#2486b9",
  "#1d5aa0",
  "#142c69",
];

const isByArea = (layer) => layer === "levels" || layer === "official";
const isRisk = (layer) => RISK_LAYERS.includes(layer);
const isOnRivers = (layer) =>
  ["flood", "basin_index"].includes(layer === "chance" ? state.chanceHazard : layer);
const unknownClass = (layer) => (INDEX_LAYERS.includes(layer) ? MISSING_INDEX : UNKNOWN_RISK);

/** The class of each square or link, in the chosen layer. */
const shownClasses = () =>
  state.layer === "chance" ? chanceClasses() : slab(data.map.layers[state.layer], state.frame);

function layerName(layer) {
  if (layer === "official") return say("気象庁", "JMA");
  if (layer === "chance") return say("確率", "Chance");
  if (layer === "levels") return served ? "Amadoi" : say("区域のレベル", "Area levels");
  return term(isRisk(layer) ? HAZARDS : QUANTITIES, layer);
}

/** The colour of each class. Squares leave the calm ones clear and hatch the unknown. */
function palette(layer) {
  if (layer === "chance")
    return [isOnRivers(layer) ? "#eef0f2" : "#fff", UNKNOWN_RIVER, ...INDEX_COLOURS.slice(2)];
  if (isRisk(layer)) {
    const calmColour = layer === "flood" ? rgb(data.map.calmRiver) : "#fff";
    return [calmColour, UNKNOWN_RIVER, ...[2, 3, 4, 5].map(levelColour)];
  }
  const colours = layer === "rain_1h" ? RAIN_COLOURS : INDEX_COLOURS;
  return [UNKNOWN_RIVER, ...(layer === "basin_index" ? colours.with(0, "#eef3ea") : colours)];
}

function className(layer, number) {
  if (layer === "chance") return chanceClassName(number);
  if (number === unknownClass(layer))
    return isRisk(layer) ? rank(NOT_ASSESSED) : say("欠測", "Missing");
  if (isRisk(layer)) return say(...RISK_NAMES[number]);
  const [from, to] = [data.map.breaks[layer][number - 2] ?? 0, data.map.breaks[layer][number - 1]];
  return (to === undefined ? `≥ ${from}` : `${from}–${to}`) + (layer === "rain_1h" ? " mm" : "");
}

function drawLayerSwitch() {
  const button = (layer) =>
    element(
      "button",
      { id: `layer-${layer}`, value: layer, onclick: () => update({ layer }) },
      say(layerName(layer), layerName(layer).replace(" index", "")),
    );
  const group = (title, layers) =>
    element(
      "div.group",
      title && element("span.label", title),
      element("div.switch", layers.map(button)),
    );
  fill(
    byId("layers"),
    served ? group(say("レベル", "Levels"), ["official", "levels"]) : group("", ["levels"]),
    group(say("危険度", "Risk"), RISK_LAYERS),
    data.chances && group("", ["chance"]),
    group(say("雨と指数", "Rain and indices"), INDEX_LAYERS),
  );
}

function unknownKey(layer) {
  const dashed = isOnRivers(layer) && data.map.links.length;
  const mark = dashed ? element("span.swatch.dashed") : swatch({ level: NOT_ASSESSED });
  return keyItem(mark, className(layer, unknownClass(layer)));
}

function riskKeys(layer) {
  const estimated = data.map.estimated[layer];
  const name = (level) => className(layer, level) + (estimated.includes(level) ? " ≈" : "");
  const calmMark = element("span.swatch", { style: { background: palette(layer)[0] } });
  return [
    [5, 4, 3, 2].map((level) => keyItem(badge(level), name(level))),
    keyItem(calmMark, name(0)),
    unknownKey(layer),
    estimated.length &&
      keyItem(element("b", "≈"), say("推定基準を含む", "Some thresholds estimated")),
  ];
}

function indexKeys(layer) {
  const starts = [0, ...data.map.breaks[layer]];
  const step = (colour, i) =>
    element("span", { style: { borderColor: colour } }, String(starts[i]));
  const title = layerName(layer) + (layer === "rain_1h" ? " (mm)" : "");
  return [
    element("b", title),
    element("span.ramp", palette(layer).slice(1).map(step)),
    unknownKey(layer),
  ];
}

function drawLegend() {
  const { layer } = state;
  const { side, links } = data.map;
  pressOnly(byId("layers").querySelectorAll("button"), layer);
  drawChanceChoice();
  if (layer === "official") return fill(byId("legend"), served.keys());
  if (layer === "levels")
    return fill(byId("legend"), served?.borderKeys(), levelKeys(element("b", "≈")));
  const remarks = sentences([
    isOnRivers(layer) &&
      !links.length &&
      say("この地域には河川網がありません。", "This region has no river network."),
    side > 1 &&
      say(
        `${side}×${side} メッシュごとの最大値です。`,
        `Each square is the highest of ${side} × ${side} cells.`,
      ),
  ]);
  return fill(
    byId("legend"),
    (layer === "chance" ? chanceKeys : isRisk(layer) ? riskKeys : indexKeys)(layer),
    remarks && element("span.note", remarks),
  );
}
