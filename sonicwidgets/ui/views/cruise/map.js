// Fits the map to its frame, and draws the track, the inset, the scale bar and the ship. See map.py.
// A box is [west, east, south, north], with northing in degrees of longitude.

const STEP = 2 // the least distance in px between the drawn points of the ship's track
const MIN_GAP_MS = 1_800_000 // the track is always drawn across a gap shorter than this half hour
// Overlap is found on a grid of cells of CELL px. A drawn line takes CLEARANCE cells on each side of it.
const CELL = 2, CLEARANCE = 3
// A line of more than SHORT_RUN points is drawn faintly if a fraction over MAX_HIDDEN of it overlaps earlier lines.
const SHORT_RUN = 20, MAX_HIDDEN = 0.8
const MARKER_SPACE = 14 // the least distance in px between crossover markers
const INSET_SHARE = 0.27, PAD = 8 // the inset's side as a fraction of the frame's shorter side, and its margin in px
const WIDE = 1.6 // a frame with a greater ratio of width to height needs a wider background
const MAX_UNIFORM_SPAN = 4 // a map that spans more degrees of latitude than this says where its scale bar is true
const RADIANS = Math.PI / 180, KM_PER_DEGREE = 111.32
const latitude = (northing) => Math.atan(Math.sinh(northing * RADIANS)) / RADIANS

export default ({plot, heading, colours, track, colouring, defaultView, crossings, overview, aspect, zoomFromPython, zoomToPython, ...sources}, _, page) => {
  const {cursor} = page, {x_range, y_range} = plot
  let userBox = page.valuesOf(zoomFromPython).box, intervalBox = null, inset = null, size = null, perPixel = 1

  const shown = () => [x_range.start, x_range.end, y_range.start, y_range.end]
  const holds = ([west, east, south, north], x, y) => west <= x && x <= east && south <= y && y <= north
  const ring = ([west, east, south, north]) => ({x: [west, east, east, west, west], y: [south, south, north, north, south]})

  // Widens a box to the shape of the frame, so that a degree is as long on both axes.
  function fitted([west, east, south, north]) {
    const half = Math.max((east - west) / size.width, (north - south) / size.height) / 2
    const [x, y] = [(west + east) / 2, (south + north) / 2]
    return [x - half * size.width, x + half * size.width, y - half * size.height, y + half * size.height]
  }

  function fit() {
    if (!(size = page.frameOf(plot))) return
    if (size.width > WIDE * size.height && page.column("x").some(Number.isFinite)) aspect.data = {ratio: [Math.ceil(size.width / size.height)]}
    const home = fitted(intervalBox ?? page.valuesOf(defaultView).home), box = userBox.length ? fitted(userBox) : home
    x_range.setv({start: box[0], end: box[1], reset_start: home[0], reset_end: home[1]})
    y_range.setv({start: box[2], end: box[3], reset_start: home[2], reset_end: home[3]})
    redraw()
  }

  function zoomTo(box) {
    userBox = box
    zoomToPython.data = {box: [box], serial: [Math.random()]}
    fit()
  }

  // Returns the visible track as runs of row indices: one for each survey line or transit. An index of -1 breaks the
  // path.
  function visibleRuns() {
    const [x, y, code, time] = [page.column("x"), page.column("y"), page.column("line code"), cursor.coordinate.data.at]
    const [west, east, south, north] = shown(), maxGap = Math.max(page.valuesOf(track).maxGap, MIN_GAP_MS), runs = []
    // Cohen-Sutherland outcodes: a segment is off the map if its two ends share a bit.
    const side = (row) => (x[row] < west) | ((x[row] > east) << 1) | ((y[row] < south) << 2) | ((y[row] > north) << 3)
    let previous = -1, run = null
    for (let row = 0; row < x.length; row++) {
      if (Number.isNaN(x[row] + y[row])) continue
      if (code[row] !== run?.code) runs.push((run = {code: code[row], rows: []}))
      const isJoined = previous >= 0 && time[row] - time[previous] <= maxGap, last = run.rows.at(-1) ?? -1
      const from = isJoined ? previous : row
      if (last >= 0 && (!isJoined || side(from) & side(row))) run.rows.push(previous, -1)
      if (!(side(from) & side(row))) {
        if (last < 0 || !isJoined) run.rows.push(from, row)
        else if (Math.hypot(x[row] - x[last], y[row] - y[last]) >= STEP * perPixel || code[row + 1] !== code[row]) run.rows.push(row)
      }
      previous = row
    }
    return runs.filter((run) => run.rows.length)
  }

  // Returns the runs that do not overlap, in order of rank: the selected line (0), lines with values (1), transits with
  // values (2), and then the runs without values.
  function distinctRuns(runs, values, chosen) {
    const [x, y] = [page.column("x"), page.column("y")], columns = Math.ceil(size.width / CELL) + 4 * CLEARANCE
    const taken = new Uint8Array(columns * (Math.ceil(size.height / CELL) + 4 * CLEARANCE))
    const cell = (value, start) => Math.floor((value - start) / perPixel / CELL) + 2 * CLEARANCE
    const rank = (run) => (chosen && run.code === chosen ? 0 : (run.rows.some((row) => Number.isFinite(values[row])) ? 1 : 3) + !run.code)
    return runs.map((run) => Object.assign(run, {rank: rank(run)})).sort((one, other) => one.rank - other.rank).filter((run) => {
      const cells = run.rows.filter((row) => holds(shown(), x[row], y[row])).map((row) => cell(y[row], y_range.start) * columns + cell(x[row], x_range.start))
      const hidden = cells.filter((at) => taken[at]).length
      if (hidden > MAX_HIDDEN * cells.length && (cells.length > SHORT_RUN || run.rank > 2)) return false
      for (const at of cells) {
        for (let up = -CLEARANCE; up <= CLEARANCE; up++) taken.fill(1, at + up * columns - CLEARANCE, at + up * columns + CLEARANCE + 1)
      }
      return true
    })
  }

  // Joins the runs' segments into one path for each value of `kind(from, to)`. A segment of negative kind is left out.
  function pathsBy(runs, kind) {
    const [x, y] = [page.column("x"), page.column("y")], paths = []
    for (const {rows} of runs) {
      for (let at = 1; at < rows.length; at++) {
        const [from, to] = [rows[at - 1], rows[at]], which = from < 0 || to < 0 ? -1 : kind(from, to)
        if (which < 0) continue
        const path = (paths[which] ??= {x: [], y: [], which})
        if (path.end !== from) {
          path.x.push(NaN, x[from])
          path.y.push(NaN, y[from])
        }
        path.x.push(x[to])
        path.y.push(y[to])
        path.end = to
      }
    }
    return paths.filter(Boolean)
  }

  // Draws the ship's track and its legend, and returns the rows that were drawn. A path's last argument is its width.
  function drawTrack() {
    const {name, palette, low, high, maxGap, sparse, title, background} = page.valuesOf(colouring), {shots, lines} = page.valuesOf(track)
    const values = page.column(name), time = cursor.coordinate.data.at, chosen = page.valuesOf(defaultView).line
    const visible = visibleRuns(), runs = distinctRuns(visible, values, chosen), selected = runs.filter((run) => !run.rank)
    // Returns a segment's colour index, from its most extreme value, so that decimation does not lose a spike.
    function shade(from, to) {
      let best = NaN
      for (let row = to; row >= 0 && (row > from || row === to || (sparse && Number.isNaN(best) && time[to] - time[row] < maxGap)); row--) {
        const share = (values[row] - low) / (high - low)
        if (Number.isNaN(best) || Math.abs(share - 0.5) > Math.abs(best - 0.5)) best = share
      }
      return Number.isNaN(best) ? -1 : Math.round(Math.min(Math.max(best, 0), 1) * (palette.length - 1))
    }
    const where = (some, test, colour, width) => pathsBy(some, (from, to) => (test(from, to) ? 0 : -1)).map((path) => ({...path, colour, width}))
    const coloured = (some, width) => pathsBy(some, shade).map((path) => ({...path, colour: palette[path.which], width}))
    const marked = (column, colour, width) => where(runs, (_, to) => page.column(column)[to], colour, width)
    const shooting = shots ? marked("shooting", colours.shots, 1.4) : []
    const reckoned = userBox.length || intervalBox || page.valuesOf(defaultView).isZoomed ? marked("reckoned", colours.reckoned, 9) : []
    const empty = where(runs, (from, to) => shade(from, to) < 0, colours.empty, 1.1)
    const faint = where(visible.filter((run) => !runs.includes(run)), () => true, colours.faint, 1)
    page.fill(sources.paths, [
      ...faint, ...reckoned, ...empty, ...where(runs, (from, to) => shade(from, to) >= 0, colours.edge, 4.4), ...coloured(runs, 3.2),
      ...where(selected, () => true, "white", 12), ...where(selected, () => true, colours.ink, 9), ...where(selected, () => true, colours.none, 5), ...coloured(selected, 5),
      ...shooting,
    ])
    const rows = runs.flatMap((run) => run.rows).filter((row) => row >= 0)
    page.fill(sources.points, rows.map((row) => ({x: page.column("x")[row], y: page.column("y")[row], row})))
    const [drawn, all] = [runs, visible].map((some) => new Set(some.map((run) => run.code).filter(Boolean)).size)
    const entries = [[selected, colours.ink, `line ${lines[chosen]}`], [empty, colours.empty, "no value"], [shooting, colours.shots, "shots"], [reckoned, colours.reckoned, "dead reckoned"]]
    const key = entries.filter(([paths]) => paths.length).map(([, colour, words]) => `<span><b style="color:${colour}">━</b> ${words.replace(/[<&]/g, "")}</span>`)
    const faintNote = drawn < all ? `<span title="The others are faint. Zoom in to tell them apart.">${drawn} of ${all} lines coloured</span>` : ""
    page.write(heading, `<div class="line">${title}</div><div class="line">${background}${key.join("")}${faintNote}&nbsp;</div>`)
    return rows
  }

  function drawCrossovers() {
    const {rows, difference, unit} = page.valuesOf(crossings), {lines} = page.valuesOf(track), cells = new Map()
    // A crossover lies between two records, so its row is fractional.
    const at = (name, row) => page.column(name)[Math.floor(row)] + (row % 1 && (row % 1) * (page.column(name)[Math.ceil(row)] - page.column(name)[Math.floor(row)]))
    const visit = (row) => (page.column("line code")[Math.round(row)] ? `line ${lines[page.column("line code")[Math.round(row)]]}` : page.date(cursor.coordinate.data.at[Math.round(row)]))
    difference.forEach((value, number) => {
      const [first, second] = [rows[2 * number], rows[2 * number + 1]], [x, y] = [at("x", first), at("y", first)]
      const cell = [x, y].map((place) => Math.floor(place / perPixel / MARKER_SPACE)).join()
      if (holds(shown(), x, y) && !cells.has(cell)) cells.set(cell, {x, y, text: `${visit(second)} minus ${visit(first)}: ${page.measure(value, unit)}`})
    })
    page.fill(sources.markers, [...cells.values()])
  }

  // Draws the inset in the corner with the least track in it, and the scale bar in the clearest of the other corners.
  function drawCorners(rows) {
    const [x, y] = [page.column("x"), page.column("y")], view = shown(), {whole} = page.valuesOf(track)
    const [side, pad] = [INSET_SHARE * Math.min(size.width, size.height) * perPixel, PAD * perPixel]
    const corners = [[0, 0], [1, 0], [0, 1], [1, 1]].map(([right, top]) => {
      const [west, south] = [right ? view[1] - pad - side : view[0] + pad, top ? view[3] - pad - side : view[2] + pad]
      const box = [west, west + side, south, south + side]
      const edge = [west, west + side, ...(top ? [view[3] - 4 * pad, view[3]] : [view[2], view[2] + 4 * pad])]
      const [covered, edgeCovered] = [box, edge].map((part) => rows.filter((row) => holds(part, x[row], y[row])).length)
      return {box, right, top, covered, edgeCovered}
    }).sort((one, other) => one.covered - other.covered)
    const needsInset = x.some((east, row) => !Number.isNaN(east + y[row]) && !holds(view, east, y[row])), outlines = []
    const picture = page.valuesOf(overview), scale = side / picture.dw, {box} = corners[0]
    inset = needsInset && {box, whole, place: (east, north) => [box[0] + scale * (east - picture.x), box[2] + scale * (north - picture.y)]}
    page.fill(sources.inset, inset ? [{image: picture.image, x: box[0], y: box[2], dw: side, dh: scale * picture.dh}] : [])
    if (inset) {
      const stride = Math.ceil(x.length / 3000), places = []
      for (let row = 0; row < x.length; row += stride) if (!Number.isNaN(x[row] + y[row])) places.push(inset.place(x[row], y[row]))
      const [[west, south], [east, north]] = [inset.place(view[0], view[2]), inset.place(view[1], view[3])]
      // Clamp the view's west and east to the inset's x limits, and its south and north to the y limits.
      const clipped = [west, east, south, north].map((edge, at) => Math.min(Math.max(edge, box[at & 2]), box[(at & 2) + 1]))
      outlines.push({x: places.map(([east]) => east), y: places.map(([, north]) => north), colour: colours.edge, width: 1})
      outlines.push({...ring(clipped), colour: "#d55e00", width: 1.5}, {...ring(box), colour: colours.edge, width: 1})
    }
    const [corner] = corners.slice(inset ? 1 : 0).sort((one, other) => one.edgeCovered - other.edgeCovered)
    const north = corner.top ? view[3] - 3 * pad : view[2] + 1.5 * pad
    const [lowest, middle, highest] = [view[2], (view[2] + view[3]) / 2, view[3]].map(latitude)
    const trueAt = highest - lowest > MAX_UNIFORM_SPAN ? ` at ${Math.abs(middle).toFixed(0)}°${middle < 0 ? "S" : "N"}` : ""
    const kmPerDegree = KM_PER_DEGREE * Math.cos(middle * RADIANS), power = 10 ** Math.floor(Math.log10(0.8 * side * kmPerDegree))
    const km = power * [5, 2, 1].find((step) => step * power <= 0.8 * side * kmPerDegree), length = km / kmPerDegree
    const west = corner.right ? view[1] - pad - (side + length) / 2 : view[0] + pad + (side - length) / 2
    outlines.push({x: [west, west + length], y: [north, north], colour: colours.ink, width: 2})
    page.fill(sources.label, [{x: west + length / 2, y: north, text: km < 1 ? `${Math.round(1000 * km)} m` : `${page.number(km, 0)} km${trueAt}`}])
    page.fill(sources.outlines, outlines)
  }

  function drawShip() {
    const [x, y, course] = ["x", "y", "course"].map((name) => page.column(name)[cursor.index])
    const ships = holds(shown(), x, y) && !(inset && holds(inset.box, x, y)) ? [{x, y, size: 12, angle: (90 - course) * RADIANS}] : []
    if (inset && !Number.isNaN(x + y)) ships.push({x: inset.place(x, y)[0], y: inset.place(x, y)[1], size: 6, angle: NaN})
    page.fill(sources.ship, ships)
  }

  function draw() {
    if (!size) return
    perPixel = (x_range.end - x_range.start) / size.width
    drawCorners(drawTrack())
    drawCrossovers()
    drawShip()
    if (!page.column("x").some(Number.isFinite)) page.fill(sources.label, [{x: 0, y: 0, text: "These data hold no positions, so there is no track."}])
  }

  // A click on the inset shows the whole cruise. Where lines overlap, a click prefers the one that is chosen.
  function locate(click) {
    if (inset && holds(inset.box, click.x, click.y)) return zoomTo(inset.whole), cursor.index
    const [x, y, code, {line}] = [page.column("x"), page.column("y"), page.column("line code"), page.valuesOf(defaultView)]
    let [nearest, least] = [cursor.index, Infinity]
    for (let row = 0; row < x.length; row++) {
      const distance = Math.hypot(x[row] - click.x, y[row] - click.y) - (line && code[row] === line ? 4 * perPixel : 0)
      if (distance < least) [nearest, least] = [row, distance]
    }
    return nearest
  }

  sources.points.describe = (row) => {
    const {name, unit} = page.valuesOf(colouring), line = page.valuesOf(track).lines[page.column("line code")[row]]
    const [north, east] = [latitude(page.column("y")[row]), ((((page.column("x")[row] + 180) % 360) + 360) % 360) - 180]
    const position = `${Math.abs(north).toFixed(4)}°${north < 0 ? "S" : "N"} ${Math.abs(east).toFixed(4)}°${east < 0 ? "W" : "E"}`
    return [page.measure(page.column(name)[row], unit), line && `line ${line}`, `${page.date(cursor.coordinate.data.at[row])} UTC`, position].filter(Boolean).join(" · ")
  }

  // A saved page has no Python, so the script itself fits the map to the interval that the profiles show.
  if (page.afterReplay) page.showInterval = (times) => {
    const [first, end] = (times ?? [0, 0]).map((time) => page.bisect(cursor.coordinate.data.at, time))
    const [x, y] = ["x", "y"].map((name) => page.column(name).slice(first, end).filter(Number.isFinite).sort())
    const margin = Math.max(0.07 * Math.max(x.at(-1) - x[0], y.at(-1) - y[0]), 0.01) // as in cruise_track.py
    intervalBox = x.length ? [x[0] - margin, x.at(-1) + margin, y[0] - margin, y.at(-1) + margin] : null
    fit()
  }

  const redraw = page.follow(draw, [page.table], [track], [colouring], [crossings], [x_range, "start"], [y_range, "start"])
  page.watch(zoomFromPython, "data", () => (userBox = page.valuesOf(zoomFromPython).box))
  page.follow(fit, [defaultView], [zoomFromPython], [plot, "inner_width"], [plot, "inner_height"])
  page.on(plot, "RangesUpdate", () => zoomTo(x_range.start === x_range.reset_start && x_range.end === x_range.reset_end ? [] : shown()))
  cursor.follow(drawShip)
  cursor.followClicks(plot, locate)
}
