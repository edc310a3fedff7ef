// The bar that stays at the top of a served page: how old it is, and whether it is still renewed.

let heard = null; // the server's last answer, and when it came by the browser's two clocks
let shown = null; // the cycle on the screen, which may be behind the server's
let trouble = null; // "lost" without a server, or "unreadable" without its newest report

/** The server's time, carried on. One of the browser's clocks can be set back; the other sleeps. */
const present = () =>
  heard.clock + Math.max(Date.now() - heard.date, performance.now() - heard.uptime) / 60000;
/** News from the future is no fresher. */
const isOlder = (time, minutes) => Math.abs(present() - time) > minutes;
const isStale = () =>
  shown !== null && (heard.stale || isOlder(shown.rainUntil, heard.staleMinutes));

function ago(time) {
  const minutes = Math.floor(present() - time);
  if (minutes < 0) return say("時計より未来", "ahead of the clock");
  if (minutes < 120) return say(`${minutes}分前`, `${minutes} min ago`);
  const unit = minutes >= 2 * DAY ? DAY : 60;
  const span = duration(Math.floor(minutes / unit) * unit);
  return say(`${span}前`, `${span} ago`);
}

/** A class of served.css, a word, and what it means. */
function condition() {
  const noLonger = say("現在の状況を表していないおそれがあります。", "This may no longer hold.");
  if (trouble === "lost") {
    const why = say("サーバーから応答がありません。", "The server does not answer.");
    return ["lost", say("接続なし", "Disconnected"), sentences([why, shown && noLonger])];
  }
  if (trouble) {
    const why = say("最新の結果を読み込めません。", "The newest results cannot be read.");
    return ["lost", say("更新できません", "Not updating"), sentences([why, shown && noLonger])];
  }
  if (heard.failing) {
    const why = say(
      "直近の計算が失敗しました。原因は amadoi status で確認できます。",
      "The last cycle failed: amadoi status says why.",
    );
    return ["lost", say("計算に失敗", "Failing"), sentences([why, shown && noLonger])];
  }
  if (!shown) {
    const why = say(
      "最初の計算が終わると表示します。",
      "The map appears when the first cycle ends.",
    );
    return ["waiting", say("準備中", "Waiting"), why];
  }
  if (isStale()) {
    const why = say("新しい雨量が届いていません。", "No new rain has been taken in.");
    return ["stale", say("古い情報", "Stale"), sentences([why, noLonger])];
  }
  return ["fresh", say("自動更新中", "Live"), ""];
}

const WITHOUT_FORECAST = {
  nowcast: [
    "予測雨量がないため、雨域の移動から1時間先までを見込んでいます。",
    "There is no forecast: the rain's motion is carried on for one hour.",
  ],
  persistence: [
    "予測雨量がないため、今の雨が1時間続くものとしています。",
    "There is no forecast: the present rain is taken to last for one hour.",
  ],
  none: [
    "予測雨量がなく、レベルは実況のみによります。",
    "There is no forecast: levels do not look ahead.",
  ],
};

/** What the cycle on the screen had to do without. */
function shortcomings() {
  const { gaps, forecast } = shown;
  const more = gaps.length - 1;
  const span = gaps.length && gaps.at(-1).map(dayAndClock).join(" – ");
  return sentences([
    span &&
      say(
        `${span}${more ? ` ほか${more}件` : " "}の雨量が欠測しており、推定値で補っています。`,
        `Estimates stand in for the missing rain of ${span}${more ? ` and ${more} more` : ""}.`,
      ),
    WITHOUT_FORECAST[forecast] && say(...WITHOUT_FORECAST[forecast]),
  ]);
}

function drawFreshness() {
  if (!heard && !trouble) return;
  const [kind, word, meaning] = condition();
  const bar = byId("freshness");
  const [verdict, age, why] = bar.children;
  const until = shown && `${dayAndClock(shown.rainUntil)} JST`;
  bar.className = kind;
  if (verdict.textContent !== word) fill(verdict, word); // a screen reader announces each change
  fill(
    age,
    shown && [
      element("b", ago(shown.rainUntil)),
      say(` ${until} までの雨量`, ` Rain until ${until}`),
    ],
  );
  fill(why, meaning || shortcomings());
  document.title = [kind !== "fresh" && word, data?.region.name, "Amadoi"]
    .filter(Boolean)
    .join(" · ");
}

const freshnessBar = () =>
  element(
    "div",
    { id: "freshness" },
    element("strong", { role: "status" }),
    element("span", { id: "age" }),
    element("span"),
  );
