// Adds the cruise's columns to `page`, with the helpers that the scripts of its views share. See columns.py.

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ")

export default ({table}, _, page) => Object.assign(page, {
  table,
  column: (name) => table.data[name] ?? [],
  // Reads a one-row data source as an object.
  valuesOf: (source) => Object.fromEntries(Object.entries(source.data).map(([name, [value]]) => [name, value])),

  // Calls `action` now, and once after each message or gesture that changes any of these [model, property] pairs.
  follow(action, ...pairs) {
    let due = false
    const soon = () => due || ((due = true), queueMicrotask(() => ((due = false), page.root.document && action())))
    for (const [model, name = "data"] of pairs) page.watch(model, name, soon)
    soon()
    return soon
  },

  // The size in pixels of a figure's frame, or null while it is not displayed.
  frameOf(plot) {
    const box = page.find(plot)?.frame?.bbox
    return box?.width > 1 && box.height > 1 ? box : null
  },

  // Sets a block's HTML directly, because a change through Bokeh would lay out the whole page again.
  write(block, html) {
    if (block.text === html) return
    block.setv({text: html}, {sync: false, silent: true})
    const element = page.find(block)?.markup_el
    if (element) element.innerHTML = html
  },

  // Fills a source from a list of objects.
  fill(source, rows) {
    const data = Object.fromEntries(Object.keys(source.data).map((name) => [name, rows.map((row) => row[name])]))
    source.setv({data}, {check_eq: false})
  },

  // Returns the first index in a sorted array whose value is not below `value`.
  bisect(array, value) {
    let [low, high] = [0, array.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if (array[middle] < value) low = middle + 1
      else high = middle
    }
    return low
  },

  number: (value, digits) => value.toLocaleString("en-US", {minimumFractionDigits: digits, maximumFractionDigits: digits}).replace("-", "−"),
  measure: (value, unit) => (Number.isFinite(value) ? `${page.number(value, Math.abs(value) < 10 ? 2 : 1)} ${unit}` : "no value"),
  date(ms) {
    const time = new Date(Math.round(ms / 1000) * 1000)
    return `${time.getUTCDate()} ${MONTHS[time.getUTCMonth()]} ${time.toISOString().slice(11, 19).replace(/:00$/, "")}`
  },
})
