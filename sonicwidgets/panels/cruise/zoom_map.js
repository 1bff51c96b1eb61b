// With no Python to ask, a saved page frames and thins the track itself, as `Chart.fit` and `Chart.zoom` would.
const CELLS = 260 // across the map, each of which gets one dot
const PAUSE_MS = 60 // a zoom changes four edges, and a wheel many times

function frameStretch({whole, frame, minutes, time_range}) {
  let [west, east, south, north] = [Infinity, -Infinity, Infinity, -Infinity]
  minutes.data.time.forEach((time, row) => {
    const [x, y] = [whole.data.x[row], whole.data.y[row]]
    if (time < time_range.start || time > time_range.end || Number.isNaN(x + y)) return
    ;[west, east, south, north] = [Math.min(west, x), Math.max(east, x), Math.min(south, y), Math.max(north, y)]
  })
  const margin = Math.max(0.06 * Math.max(east - west, north - south), 0.01)
  if (west <= east) frame.data = {x: [west - margin, east + margin], y: [south - margin, north + margin]}
}

// In each cell, the value furthest from the usual one, so that a spike is never thinned away.
function drawDetail({whole, shown, x_range, y_range}) {
  const {x, y, value} = whole.data
  const known = value.filter(Number.isFinite).sort()
  const rarity = (row) => (Number.isFinite(value[row]) ? Math.abs(value[row] - known[known.length >> 1]) : -1)
  const size = Math.max(x_range.end - x_range.start, y_range.end - y_range.start) / CELLS
  const cells = new Map()
  for (let row = 0; row < x.length; row++) {
    if (!(x[row] >= x_range.start && x[row] <= x_range.end && y[row] >= y_range.start && y[row] <= y_range.end)) continue
    const cell = Math.floor((x[row] - x_range.start) / size) * (CELLS + 1) + Math.floor((y[row] - y_range.start) / size)
    if (!cells.has(cell) || rarity(row) > rarity(cells.get(cell))) cells.set(cell, row)
  }
  const rows = [...cells.values()].sort((a, b) => rarity(a) - rarity(b))
  shown.data = Object.fromEntries(Object.entries(whole.data).map(([name, all]) => [name, rows.map((row) => all[row])]))
}

export default (models, trigger) => {
  if (trigger === models.time_range) frameStretch(models)
  clearTimeout(models.shown.timer)
  models.shown.timer = setTimeout(() => drawDetail(models), PAUSE_MS)
}
