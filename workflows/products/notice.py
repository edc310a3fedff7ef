"""What every product says about itself. In Japan only JMA may issue warnings."""

UNOFFICIAL = "Unofficial: computed by Amadoi, not issued by the Japan Meteorological Agency."
UNOFFICIAL_JA = "非公式：Amadoi による計算結果であり、気象庁の発表ではありません。"
# JMA's terms ask for this credit on what is derived from its website.
RECOVERED = "Rain recovered from JMA's map tiles: 気象庁ホームページ（https://www.jma.go.jp/）を加工して作成"
