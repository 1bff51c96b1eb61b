// Draws the profiles as subplots within one Bokeh figure, each decimated and scaled to the view. See profiles.py.
// Heights are worked out in pixels from the top of the frame.

const TITLE = 18, TICK_SPACE = 34 // px for a subplot's title, and between its ticks
const ROW = 14, ROW_GAP = 2, STRIP_GAP = 8 // px for a row of the strip of gaps, between its rows, and above it
const LETTER = 6 // the width of a letter, in px
const MARGIN = 0.07 // the margin above and below a profile, as a fraction of its range
const FEW_POINTS = 200 // when fewer points than this are in view, an isolated value is drawn as a dot
const MIN_BAR_WIDTH = 2 // px, so that a short gap stays visible

export default ({plot, subplots, strip, axis, legendBlock, ticker, colours, dragged, selection, ...sources}, _, page) => {
  const {cursor} = page, range = plot.x_range
  let bands = [], height = 1, perPixel = 1

  const times = () => cursor.coordinate.data.at
  const isTime = () => axis.data.against[0] === "time"
  // A "place" is a position on the horizontal axis, which is either time or distance.
  const places = () => (isTime() ? times() : page.column("along"))
  const toPlace = (time) => (isTime() ? time : interpolate(time, times(), places()))
  const toTime = (place) => (isTime() ? place : interpolate(place, places(), times()))
  const bandAt = (y) => bands.find(({top, bottom}) => top <= y * height && y * height <= bottom)
  // Converts columns to a list of row objects.
  const rowsOf = (columns) => Object.values(columns)[0].map((_, row) => Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, column[row]])))

  function interpolate(value, from, to) {
    const after = Math.min(Math.max(page.bisect(from, value), 1), from.length - 1)
    const share = Math.min(Math.max((value - from[after - 1]) / (from[after] - from[after - 1]) || 0, 0), 1)
    return to[after - 1] + share * (to[after] - to[after - 1])
  }

  function nearest(array, value) {
    const after = Math.min(page.bisect(array, value), array.length - 1)
    return after && value - array[after - 1] < array[after] - value ? after - 1 : after
  }

  // Returns the unbroken pieces of a profile in view, with the minimum and maximum in each column of pixels.
  function decimate({time, values, maxGap, sparse}, place) {
    const pieces = [], end = Math.min(page.bisect(place, range.end) + 1, values.length)
    let piece = null, pixel = null, previous = -1
    for (let row = Math.max(page.bisect(place, range.start) - 1, 0); row < end; row++) {
      const value = values[row], at = Math.floor((place[row] - range.start) / perPixel)
      if (!Number.isFinite(value)) continue
      const isBroken = !piece || time[row] - time[previous] > maxGap || (row > previous + 1 && !sparse)
      if (isBroken) pieces.push((piece = {x: [], y: []}))
      if (isBroken || at !== pixel) {
        piece.x.push(place[row], place[row])
        piece.y.push(value, value)
      } else {
        const last = piece.y.length - 1, [one, other] = [piece.y[last - 1], piece.y[last]]
        if (value > Math.max(one, other)) piece.y.splice(-2, 2, Math.min(one, other), value)
        if (value < Math.min(one, other)) piece.y.splice(-2, 2, Math.max(one, other), value)
        piece.x[last] = place[row]
      }
      ;[pixel, previous] = [at, row]
    }
    return pieces
  }

  function drawSubplot(subplot, top, bottom, out) {
    const hasOwnTimes = subplot.time.length > 0
    if (!hasOwnTimes) Object.assign(subplot, {time: times(), values: page.column(subplot.name)})
    const place = hasOwnTimes ? subplot.time.map(toPlace) : places()
    const pieces = decimate(subplot, place), shown = pieces.flatMap((piece) => piece.y)
    out.text(subplot.label, top - TITLE / 2 + 1, {colour: subplot.colour, style: "bold"})
    out.box(out.boxes, top, bottom, subplot.isSeafloor && shown.length ? colours.sea : "#fafbfc")
    bands.push({top, bottom, name: subplot.name, isSubplot: true, describe(x) {
      const row = nearest(place, x)
      return row >= 0 && Math.abs(place[row] - x) < 20 * perPixel ? `${page.date(subplot.time[row])} UTC: ${page.measure(subplot.values[row], subplot.unit)}` : "no value"
    }})
    if (!shown.length) return out.text(subplot.empty, (top + bottom) / 2, {x: (range.start + range.end) / 2, align: "center"})
    const [least, most] = [Math.min, Math.max].map((extreme) => shown.reduce((one, other) => extreme(one, other)))
    const margin = MARGIN * (most - least) || 0.5, [low, high] = [least - margin, most + margin]
    const toPixel = (value) => top + ((bottom - top) * (subplot.isSeafloor ? value - low : high - value)) / (high - low)
    const ticks = ticksBetween(low, high, bottom - top)
    const digits = Math.min(Math.max(Math.ceil(-Math.log10(ticks[1] - ticks[0] || high - low) - 1e-6), 0), 8)
    for (const tick of ticks) { // adding 0 turns −0 into 0
      out.text(page.number(tick + 0, digits), toPixel(tick), {align: "right", offset: -5})
      out.lines.push({x: [range.start, range.end], y: [0, 0].fill(toPixel(tick) / height), colour: colours.grid, width: 1})
    }
    for (const piece of pieces) piece.y = piece.y.map((value) => toPixel(value) / height)
    const joined = (some) => ({x: some.flatMap(({x}) => [...x, NaN]), y: some.flatMap(({y}) => [...y, NaN])})
    out.lines.push({...joined(pieces), colour: subplot.colour, width: 1.4})
    if (shown.length < FEW_POINTS) out.lines.push({...joined(pieces.filter(({x}) => x.length === 2)), colour: subplot.colour, width: 5})
    for (const {x, y} of subplot.isSeafloor ? pieces : []) {
      out.floor.x = out.floor.x.concat(x, x.at(-1), x[0], NaN)
      out.floor.y = out.floor.y.concat(y, bottom / height, bottom / height, NaN)
    }
  }

  // Returns round tick values that are far enough apart to read. A short subplot gets only the outermost two.
  function ticksBetween(low, high, pixels) {
    for (let wanted = Math.max(pixels / TICK_SPACE, 1); wanted < 40; wanted *= 1.4) {
      const ticks = ticker.get_ticks_no_defaults(low, high, NaN, wanted).major.filter((tick) => low <= tick && tick <= high)
      const space = (pixels * (ticks[1] - ticks[0])) / (high - low)
      if (ticks.length > 1) return space < 12 ? [ticks[0], ...(space * (ticks.length - 1) < 11 ? [] : [ticks.at(-1)])] : ticks
    }
    return []
  }

  // Draws one instrument's row of the strip, and labels each bar that is wide enough.
  function drawRow(name, all, top, out) {
    const bars = all.filter((bar) => bar.row === name).map((bar) => ({...bar, left: toPlace(bar.start), right: toPlace(bar.end)}))
    out.text(name, top + ROW / 2, {align: "right", offset: -5})
    out.box(out.boxes, top, top + ROW, colours.row)
    const shown = bars.filter(({left, right}) => right >= range.start && left <= range.end)
    shown.forEach(({left, right, colour, text: label}, at) => {
      ;[left, right] = [Math.max(left, range.start), Math.min(right, range.end)]
      const middle = (left + right) / 2, half = Math.max(right - left, MIN_BAR_WIDTH * perPixel) / 2
      out.box(out.bars, top, top + ROW, colour, middle - half, middle + half)
      // The colour's green channel stands for its brightness.
      const reach = ((label.length + 1) * LETTER * perPixel) / 2, isDark = parseInt(colour.slice(3, 5), 16) < 128
      const isCovered = () => shown.slice(at + 1).some((later) => later.right > middle - reach && later.left < middle + reach)
      if (half > reach && !isCovered()) out.text(label, top + ROW / 2 + 0.5, {x: middle, align: "center", colour: isDark ? "white" : "black"})
    })
    bands.push({top, bottom: top + ROW, name: "", describe(x) {
      const under = bars.filter(({left, right}) => left - 3 * perPixel <= x && x <= right + 3 * perPixel).slice(-3)
      return under.map(({start, end, text}) => `${page.date(start)} to ${page.date(end)} UTC: ${text}`).join("; ") || `${name}: nothing to report`
    }})
  }

  function draw() {
    const frame = page.frameOf(plot), {rows, key: legend, ...bars} = page.valuesOf(strip)
    if (!frame) return
    ;[bands, height, perPixel] = [[], frame.height, (range.end - range.start) / frame.width]
    const out = {
      boxes: [], bars: [], lines: [], texts: [], floor: {x: [], y: []},
      text: (text, y, more) => out.texts.push({text, x: range.start, y: y / height, colour: colours.muted, align: "left", style: "normal", offset: 0, ...more}),
      box: (list, top, bottom, colour, left = range.start, right = range.end) => list.push({left, right, top: top / height, bottom: bottom / height, colour}),
    }
    const profiles = rowsOf(subplots.data), stripTop = height - rows.length * (ROW + ROW_GAP)
    const share = (stripTop - STRIP_GAP - TITLE * profiles.length) / profiles.reduce((sum, subplot) => sum + subplot.weight, 0)
    let top = TITLE
    for (const subplot of profiles) {
      drawSubplot(subplot, top, top + share * subplot.weight, out)
      top += share * subplot.weight + TITLE
    }
    rows.forEach((name, at) => drawRow(name, rowsOf(bars), stripTop + at * (ROW + ROW_GAP), out))
    for (const {start, end} of rowsOf(selection.data)) {
      for (const band of bands) out.box(out.bars, band.top, band.bottom, colours.mark, toPlace(start), Math.max(toPlace(end), toPlace(start) + MIN_BAR_WIDTH * perPixel))
    }
    for (const name of ["boxes", "bars", "lines", "texts"]) page.fill(sources[name], out[name])
    sources.floor.data = out.floor
    page.write(legendBlock, legend)
    drawCursor()
    page.showInterval?.(range.start === range.reset_start && range.end === range.reset_end ? null : [range.start, range.end].map(toTime))
  }

  // Draws the cursor across the subplots only, so that it does not cross their titles or the strip's labels.
  function drawCursor() {
    const x = places()[cursor.index], crossed = range.start <= x && x <= range.end ? bands.filter((band) => band.isSubplot) : []
    page.fill(sources.cursorLines, crossed.map(({top, bottom}) => ({x, top: top / height, bottom: bottom / height})))
  }

  // While the zoom tool is off, a drag selects an interval to edit.
  let anchor = null
  function mark({x}) {
    const [start, end] = [anchor.x, Math.min(Math.max(x, range.start), range.end)].map(toTime).sort((one, other) => one - other)
    return (selection.data = {start: [start], end: [end]})
  }
  page.on(plot, "PanStart", ({x, y}) => (anchor = plot.toolbar.active_drag ? null : {x, subplot: bandAt(y)?.name ?? ""}))
  page.on(plot, "Pan", (event) => anchor && mark(event))
  page.on(plot, "PanEnd", (event) => anchor && (dragged.data = {...mark(event), subplot: [anchor.subplot]}))
  sources.boxes.describe = (x, y) => bandAt(y)?.describe(x) ?? ""
  const sizes = [[plot, "inner_width"], [plot, "inner_height"], [range, "start"], [range, "end"]]
  page.follow(draw, [page.table], [cursor.coordinate], [subplots], [strip], [axis], [selection], ...sizes)
  cursor.follow(drawCursor)
  cursor.followClicks(plot, (click) => nearest(places(), click.x))

  // On a saved page, choosing a line takes the cursor there. A live state does that itself.
  page.afterReplay?.push(() => {
    const x = places()[cursor.index]
    if (x < range.start || x > range.end) cursor.move(nearest(places(), (range.start + range.end) / 2))
  })
}
