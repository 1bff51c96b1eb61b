// With no Python to ask, a saved page draws the stretch on show from the whole profile, as `Profile.show` would.
const BINS = 800 // about one to a pixel

// The rows of each bin's least and greatest value, and of its first gap.
function thinned({time, value}, start, end) {
  const first = Math.max(time.findLastIndex((at) => at < start), 0)
  const stop = Math.min(time.findLastIndex((at) => at < end) + 2, time.length)
  const size = Math.ceil((stop - first) / BINS)
  const rows = []
  for (let bin = first; bin < stop; bin += size) {
    let low, high, gap
    for (let row = bin; row < Math.min(bin + size, stop); row++) {
      if (Number.isNaN(value[row])) gap ??= row
      else {
        if (!(value[low] <= value[row])) low = row
        if (!(value[high] >= value[row])) high = row
      }
    }
    rows.push(...[...new Set([low, high, gap])].filter((row) => row !== undefined).sort((a, b) => a - b))
  }
  return rows
}

export default ({whole, shown, y_range, caption, label, downward}, {start, end}) => {
  const rows = thinned(whole.data, start, end)
  shown.data = {time: rows.map((row) => whole.data.time[row]), value: rows.map((row) => whole.data.value[row])}
  const known = shown.data.value.filter(Number.isFinite)
  caption.text = known.length ? label : `${label}: none in this stretch`
  const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1]
  const span = Math.max(high - low, 0.5)
  const [bottom, top] = downward ? [high + 0.12 * span, low - 0.4 * span] : [low - 0.12 * span, high + 0.4 * span]
  y_range.setv({start: bottom, end: top, reset_start: bottom, reset_end: top})
}
