// Starting the page, its controls, and redrawing what a choice changes.

const PLAY_SECONDS = 24; // for the whole record, unless it has only a few frames
let homeFrame;
let player = null;

function update(changes) {
  const changed = (...keys) => keys.some((key) => key in changes);
  const focused = document.activeElement?.id;
  Object.assign(state, changes);
  if (changed("language")) drawFixed();
  if (changed("language", "layer")) drawLegend();
  if (changed("language", "area", "timelineRows")) drawTimeline();
  byId("list").hidden = state.area !== null;
  byId("area").hidden = state.area === null;
  (state.area === null ? drawList : drawArea)();
  drawClock();
  drawHeadline();
  served?.draw();
  drawCounts();
  drawMap();
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

function choose(area, changes = {}) {
  if (area !== null && isArea(places[area])) {
    const prefecture = data.counts.prefectures.indexOf(data.areas.prefecture_code[area]);
    changes = { ...changes, prefecture };
    reveal(area);
  }
  update({ ...changes, area, river: null });
  byId("side").scrollTop = 0;
  if (area === null) return;
  byId("back").focus({ preventScroll: true });
  const { top } = byId("side").getBoundingClientRect();
  if (top < 0 || top > innerHeight - 240) byId("side").scrollIntoView({ behavior: "smooth" });
}

function play(on) {
  clearInterval(player);
  const last = data.frames.length - 1;
  const step = () =>
    state.frame < data.frames.length - 1 ? update({ frame: state.frame + 1 }) : play(false);
  player = on ? setInterval(step, Math.min(700, (1000 * PLAY_SECONDS) / last)) : null;
  update(on && state.frame === last ? { frame: 0 } : {});
}

function drawClock() {
  const { start, end, observed } = data.frames[state.frame];
  const kind = !observed
    ? say("予測", "Forecast")
    : data.live
      ? say("実況", "Latest")
      : state.frame === homeFrame
        ? say("ピーク", "Peak")
        : "";
  const [large, small] =
    data.frameMinutes >= DAY
      ? [day(start), `– ${fullDay(end)}`]
      : [start === end ? clock(end) : `${clock(start)}–${clock(end)}`, fullDay(start)];
  fill(
    byId("time"),
    element("b", large, element("small", " JST")),
    element("span", [small, kind].filter(Boolean).join(" · ")),
  );
  byId("slider").value = state.frame;
  byId("slider").setAttribute("aria-valuetext", period(start, end));
  byId("play").className = player ? "playing" : "";
  byId("play").ariaLabel = player ? say("停止", "Pause") : say("再生", "Play");
  byId("home").disabled = state.frame === homeFrame;
  document.documentElement.style.setProperty("--now", (state.frame + 0.5) / data.frames.length);
}

/** JMA's terms ask for a credit on what is derived from its website. */
function rainCredit() {
  const { columns, flags } = data.levels;
  return columns.quality.some((bits) => bits & flags.recovered) ? [data.recoveredCredit] : [];
}

/** All that changes only with the language or the window's width. */
function drawFixed() {
  const { region, frames, rules, live, frameMinutes } = data;
  document.documentElement.lang = state.language;
  pressOnly(byId("languages").children, state.language);
  const span = duration(frameMinutes);
  const thinned =
    frames.some(({ start, end }) => start < end) &&
    (live
      ? say(`予測は${span}ごとの最大値`, `Forecast: the highest of each ${span}`)
      : say(`${span}ごとの最大値に間引いて表示`, `Thinned: each frame is the highest of ${span}`));
  fill(
    byId("about"),
    element("span", period(frames[0].start, frames.at(-1).end)),
    element("span", say(`${rules}年版の規則`, `Rules of ${rules}`)),
    thinned && element("span.tag", thinned),
    region.notes.some((note) => /synthetic/i.test(note)) &&
      element("a.tag", { href: "#notes" }, say("合成データを含む", "Synthetic data")),
  );
  const remarks = (title, lines) =>
    lines.length &&
    element(
      "div",
      element("h4", title),
      lines.map((line) => element("p", { lang: "en" }, line)),
    );
  fill(
    byId("notes"),
    remarks(say("データと出典", "Data and credits"), [...region.notes, ...rainCredit()]),
    remarks(say("仮定", "Assumptions"), region.assumptions),
    element(
      "div",
      element("h4", say("ご注意", "Please note")),
      element(
        "p",
        sentences([
          say(
            "避難の判断には、気象庁と自治体の発表を使ってください。",
            "Act on what JMA and the local government announce.",
          ),
          !served &&
            say(
              "このファイルは作成時点のもので、自動では更新されません。",
              "This file is a snapshot and does not update itself.",
            ),
        ]),
      ),
    ),
    served?.downloads(),
  );
  fill(byId("home"), live ? say("実況へ", "To latest") : say("ピークへ", "To peak"));
  byId("search").placeholder = say("区域名・コードで検索", "Find an area by name or code");
  const labels = {
    search: byId("search").placeholder,
    slider: say("時刻", "Time"),
    map: say(
      "地図。同じ内容は区域の一覧にもあります。",
      "Map. The list of areas gives the same levels.",
    ),
    "zoom-in": say("拡大", "Zoom in"),
    "zoom-out": say("縮小", "Zoom out"),
    "zoom-fit": say("全体を表示", "Show all"),
  };
  for (const [id, label] of Object.entries(labels)) byId(id).ariaLabel = label;
  drawLayerSwitch();
  drawOverview();
}

/** Show a report. One that follows another keeps the reader's view and choices. */
function show(report) {
  const [first, chosen] = [!data, places?.[state.area]?.code];
  adopt(report);
  keepChanceChoice();
  shareColours();
  prepareGeometry();
  byPeak = null;
  homeFrame = data.live ? 0 : worstFrame();
  byId("unready").hidden = true;
  document.querySelector("main").hidden = false;
  document.querySelector("main").classList.toggle("uncounted", !data.counts.tests.length);
  document.documentElement.style.setProperty("--frames", data.frames.length);
  byId("slider").max = data.frames.length - 1;
  if (first) setUpControls();
  update({
    language: state.language,
    frame: first ? homeFrame : Math.min(state.frame, data.frames.length - 1),
    area: places.find(({ code }) => code === chosen)?.index ?? null,
  });
}

function setUpControls() {
  byId("slider").oninput = (event) => update({ frame: event.target.valueAsNumber });
  byId("play").onclick = () => play(!player);
  byId("home").onclick = () => update({ frame: homeFrame });
  byId("search").oninput = (event) => update({ search: event.target.value });
  for (const button of byId("languages").children)
    button.onclick = () => update({ language: button.value });
  addEventListener("keydown", (event) => event.key === "Escape" && choose(null));
  addEventListener("resize", () => update({ language: state.language }));
  setUpMap();
}
