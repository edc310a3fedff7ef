// The two languages, and times in JST.

/** What the reader has chosen. `update` in main.js changes it and redraws. */
const state = {
  language: navigator.language.startsWith("ja") ? "ja" : "en",
  frame: 0,
  layer: "levels",
  area: null,
  river: null,
  prefecture: null,
  chanceHazard: "landslide",
  chanceLevel: 3,
  chanceHours: 3,
  search: "",
  timelineRows: 14,
};

const say = (japanese, english) => (state.language === "ja" ? japanese : english);
const sentences = (parts) => parts.filter(Boolean).join(say("", " "));
const listed = (names) => names.join(say("、", ", "));
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const cellName = (code) => say(`メッシュ${code}`, `cell ${code}`);
const areaCount = (count) => say(`${count}区域`, `${count} ${count === 1 ? "area" : "areas"}`);

/** A term from one of the tables below. One that they lack is shown as it is spelt. */
const term = (table, key) =>
  Object.hasOwn(table, key) ? say(...table[key]) : capital(key.replaceAll("_", " "));

const HAZARDS = {
  landslide: ["土砂災害", "Landslide"],
  inundation: ["浸水害", "Inundation"],
  flood: ["洪水", "Flood"],
  heavy_rain: ["大雨", "Heavy rain"],
  record_rain: ["記録的短時間大雨", "Record rain"],
  river: ["河川水位", "River level"],
  wind: ["風", "Wind"],
  snowstorm: ["風雪", "Snowstorm"],
  snow: ["大雪", "Snow"],
  wave: ["波浪", "Waves"],
  storm_surge: ["高潮", "Storm surge"],
  typhoon: ["台風", "Typhoon"],
  fog: ["濃霧", "Fog"],
  dry: ["乾燥", "Dry air"],
  frost: ["霜", "Frost"],
  cold: ["低温", "Cold"],
  tsunami: ["津波", "Tsunami"],
  earthquake: ["地震", "Earthquake"],
  ash: ["降灰", "Ash fall"],
  thunder: ["雷", "Thunder"],
  avalanche: ["なだれ", "Avalanche"],
  snowmelt: ["融雪", "Snowmelt"],
  icing: ["着氷", "Icing"],
  tornado: ["竜巻", "Tornado"],
  eruption: ["噴火", "Eruption"],
  flood_fighting: ["水防", "Flood fighting"],
  fire_weather: ["火災気象", "Fire weather"],
  nankai_trough: ["南海トラフ", "Nankai Trough"],
  early_notice: ["早期注意", "Early notice"],
};

const QUANTITIES = {
  ...HAZARDS,
  rain_1h: ["1時間雨量", "1-hour rain"],
  soil_water_index: ["土壌雨量指数", "Soil water index"],
  surface_index: ["表面雨量指数", "Surface index"],
  basin_index: ["流域雨量指数", "Basin index"],
  rain_48h_50y: ["48時間雨量と土壌雨量指数", "48-hour rain and soil water index"],
  rain_3h_50y: ["3時間雨量と土壌雨量指数", "3-hour rain and soil water index"],
  water_level: ["水位", "Water level"],
  wind_speed_land: ["陸上の風速", "Wind speed on land"],
  wind_speed_sea: ["海上の風速", "Wind speed at sea"],
  snowfall_12h: ["12時間降雪量", "12-hour snowfall"],
  wave_height: ["有義波高", "Wave height"],
  tide_level: ["潮位", "Tide level"],
  coastal_water_level: ["海岸の水位", "Water level on the coast"],
  surge_warning_likely: ["高潮警報に切り替える可能性", "Likelihood of a surge warning"],
  overflow: ["氾濫の発生", "Overflow"],
  snowing: ["降雪", "Snowing"],
  snow_depth: ["積雪の深さ", "Snow depth"],
  central_pressure: ["中心気圧", "Central pressure"],
  max_wind: ["最大風速", "Maximum wind"],
  gale_radius: ["強風域の半径", "Gale radius"],
  visibility_land: ["陸上の視程", "Visibility on land"],
  visibility_sea: ["海上の視程", "Visibility at sea"],
  humidity: ["湿度", "Humidity"],
  min_humidity: ["最小湿度", "Lowest humidity"],
  mean_humidity: ["平均湿度", "Mean humidity"],
  effective_humidity: ["実効湿度", "Effective humidity"],
  temperature: ["気温", "Temperature"],
  min_temperature: ["最低気温", "Lowest temperature"],
  tsunami_height: ["予想される津波の高さ", "The expected tsunami height"],
  tsunami_coastal: ["沿岸で観測された津波の高さ", "The tsunami observed on the coast"],
  tsunami_offshore: ["沖合で観測された津波の高さ", "The tsunami observed offshore"],
  tsunami_estimated: ["沿岸で推定される津波の高さ", "The tsunami estimated for the coast"],
  offshore_distance: ["沿岸からの距離", "Distance offshore"],
  magnitude: ["マグニチュード", "Magnitude"],
  moment_magnitude: ["モーメントマグニチュード", "Moment magnitude"],
  distant_magnitude: ["遠地地震のマグニチュード", "The distant earthquake's magnitude"],
  intensity: ["計測震度", "Instrumental intensity"],
  max_intensity: ["最大計測震度", "Highest instrumental intensity"],
  long_period_class: ["長周期地震動階級", "Long-period class"],
  nankai_magnitude: ["南海トラフのマグニチュード", "Nankai Trough magnitude"],
  nankai_moment_magnitude: [
    "南海トラフのモーメントマグニチュード",
    "Nankai Trough moment magnitude",
  ],
  nankai_boundary_magnitude: ["プレート境界のマグニチュード", "Plate boundary magnitude"],
  nankai_anomaly: ["南海トラフの異常な変化", "Nankai Trough anomaly"],
  nankai_slow_slip: ["ゆっくりすべり", "Slow slip"],
  ash_depth: ["降灰の厚さ", "Ash depth"],
  early_notice_rain: ["大雨の早期注意", "Early notice of rain"],
  early_notice_surge: ["高潮の早期注意", "Early notice of surge"],
};

const DESCRIPTIONS = {
  やや強い雨: ["やや強い雨", "Rather heavy rain"],
  強い雨: ["強い雨", "Heavy rain"],
  激しい雨: ["激しい雨", "Intense rain"],
  非常に激しい雨: ["非常に激しい雨", "Very intense rain"],
  猛烈な雨: ["猛烈な雨", "Violent rain"],
};

const RANKS = {
  5: ["特別警報級", "Special warning"],
  4: ["危険警報級", "Danger"],
  3: ["警報級", "Warning"],
  2: ["注意報級", "Advisory"],
  1: ["早期注意", "Early notice"],
  0: ["基準未満", "No level"],
  "-1": ["判定なし", "Not assessed"],
};
const rank = (level) => say(...RANKS[level]);
const levelName = (level) => say(`レベル${level}`, `Level ${level}`);

/** Each flag's short name and its meaning, in Japanese and then in English. */
const FLAGS = {
  degraded: [
    ["欠測あり", "Degraded"],
    [
      "雨量や値が現在欠測しているか、欠測した雨量しだいではレベルがこれより高いおそれがあります。その間、レベルは下げません。",
      "Rain or values are missing now, or the level could be higher for all that is known of the missing rain. It is not lowered meanwhile.",
    ],
  ],
  filled: [
    ["欠測を補完", "Filled"],
    [
      "欠測した雨量を推定値で補いました。その影響がこの区域に残っています。",
      "Missing rain was replaced by an estimate, which still bears on this area.",
    ],
  ],
  recovered: [
    ["雨量は画像から復元", "Recovered rain"],
    [
      "雨量は、気象庁の色分けされたタイル画像から復元した値です。",
      "The rain's amounts were recovered from JMA's coloured tiles.",
    ],
  ],
  estimated: [
    ["推定基準", "Estimated"],
    [
      "基準値は推定であり、公表された値ではありません。",
      "The threshold is an estimate, not a published value.",
    ],
  ],
  adjusted: [
    ["基準を補正", "Adjusted"],
    [
      "雨量データの種類に合わせ、基準に係数を掛けて判定しています。",
      "The threshold was multiplied by a factor for this kind of rain data.",
    ],
  ],
  coarse: [
    ["粗い予測", "Coarse"],
    [
      "アンサンブルの格子や時間間隔が粗く、強い雨のピークを表せません。確率が低くても安全とは言えません。",
      "The ensemble's grid or time step is too coarse to hold the peaks of rain, so a low chance is no sign of safety.",
    ],
  ],
  partial: [
    ["一部のみ判定", "Partial"],
    ["確認できなかった基準や条件があります。", "A criterion or a condition could not be checked."],
  ],
  borrowed: [
    ["他の版の基準", "Borrowed"],
    ["別の版の基準表を使っています。", "The criteria are from the tables of another edition."],
  ],
  assumed: [
    ["仮定あり", "Assumed"],
    ["傾斜や都市化率に仮定値を含みます。", "Some slopes or urban shares are stand-ins."],
  ],
  spin_up: [
    ["計算開始直後", "Spin-up"],
    [
      "計算開始から日が浅く、指数が低めに出るおそれがあります。",
      "The tanks started recently, so the indices may read low.",
    ],
  ],
  forecast: [
    ["予測", "Forecast"],
    ["予測雨量による結果です。", "This rests on forecast rain."],
  ],
};

// Times are minutes since 1970. The reader's own time zone plays no part.
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const DAY = 24 * 60;
const JST = 9 * 60;
const inJapan = (time) => new Date((time + JST) * 60000);
const clock = (time) => inJapan(time).toISOString().slice(11, 16);

function day(time) {
  const [month, date] = [inJapan(time).getUTCMonth(), inJapan(time).getUTCDate()];
  return say(`${month + 1}月${date}日`, `${date} ${MONTHS[month]}`);
}

function fullDay(time) {
  const year = inJapan(time).getUTCFullYear();
  return say(`${year}年${day(time)}`, `${day(time)} ${year}`);
}

const dayAndClock = (time) => `${day(time)} ${clock(time)}`;

function period(start, end) {
  const first = `${fullDay(start)} ${clock(start)}`;
  if (start === end) return `${first} JST`;
  const lastDay = fullDay(start) === fullDay(end) ? "" : `${fullDay(end)} `;
  return `${first} – ${lastDay}${clock(end)} JST`;
}

function duration(minutes) {
  if (minutes > DAY) return say(`${minutes / DAY}日`, `${minutes / DAY} days`);
  if (minutes > 60) return say(`${minutes / 60}時間`, `${minutes / 60} hours`);
  return say(`${minutes}分`, `${minutes} minutes`);
}

/** Never rounded up, so that a value just short of its threshold does not read as equal to it. */
function figure(value, decimals = 1) {
  const scale = 10 ** decimals;
  return Number.isFinite(value) ? String(Math.floor(value * scale + 0.02) / scale) : "–";
}
