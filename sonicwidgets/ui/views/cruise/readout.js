// Writes the numbers at the cursor. See readout.py.

const DAY_MS = 86_400_000

export default ({block, labels, template}, _, page) => {
  const {cursor} = page

  function readingHtml(value, digits, unit, detail, flags = "", sign = "") {
    const isKnown = Number.isFinite(value)
    const fields = {value: isKnown ? (value > 0 ? sign : "") + page.number(value, digits) : "", unit: isKnown ? unit : `no ${unit === "knots" ? "speed" : "value"}`, detail, flags}
    return (flags && detail ? template : template.replace(" · ", "")).replace(/\$(\w+)/g, (_, name) => fields[name])
  }

  function write() {
    const {flags, depthFlags, sources, lines} = page.valuesOf(labels), at = (name) => page.column(name)[cursor.index]
    const day = 1 + Math.floor((cursor.position - Date.UTC(new Date(cursor.position).getUTCFullYear())) / DAY_MS)
    const where = [lines[at("line code")], `day ${day}`, sources[at("source code")]].filter(Boolean).join(", ")
    const readings = [
      readingHtml(at("faa"), 1, "mGal", "free-air anomaly", flags[at("flag code")], "+"),
      readingHtml(at("depth"), 0, "m", depthFlags[at("flag code")] ? "" : "water depth", depthFlags[at("flag code")]),
      readingHtml(at("speed"), 1, "knots", where),
    ]
    page.write(block, `<div class="readings">${readings.join("")}</div>`)
  }

  cursor.follow(write)
  page.follow(write, [page.table], [labels])
}
