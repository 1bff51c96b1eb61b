// Caches the frames near the cursor, draws the current one, and prefetches the next ones. See cursor.py.
// On a saved page, `page.recordedFrame` takes Python's place.

const AHEAD = 14 // records to prefetch in the direction of travel: enough for a held arrow key over a slow link
const BEHIND = 6 // records to prefetch in the other direction, one for every two ahead
const AFTER_PAINT_MS = 40 // fetching ahead waits this long, so that the step itself is painted first
const TIMEOUT_MS = 2000 // the wait before a request is repeated; it doubles after each failure
const WAITING = "Waiting for this depth…"

export default ({response, request, batchSize, views}, _, page) => {
  const {cursor} = page
  const cache = (response.cache = {frames: new Map(), at: cursor.index, direction: 1, timeout: TIMEOUT_MS})

  async function replay() {
    const index = cursor.index, changes = await page.recordedFrame(index)
    if (changes && index === cursor.index) draw(changes, page)
  }

  function update() {
    if (cursor.index !== cache.at) cache.direction = Math.sign(cursor.index - cache.at)
    cache.at = cursor.index
    unpack(response.data, cache)
    const frame = cache.frames.get(cache.at)
    if (frame && frame !== cache.drawn) draw(frame.changes, page)
    // The first frame arrives already drawn in the document, so it needs no overlay.
    const isFirst = cache.drawn === undefined && !frame && cache.at === (cache.first ??= cache.at)
    if (!isFirst) cache.drawn = frame ?? null
    page.waiting = !frame
    showOverlay(views, page, frame ? frame.error : isFirst ? "" : WAITING)
    for (const record of cache.frames.keys()) {
      if (Math.abs(record - cache.at) > AHEAD) cache.frames.delete(record)
    }
    if (!frame) fetchFrames()
    else cache.prefetchTimer ??= setTimeout(() => ((cache.prefetchTimer = null), fetchFrames()), AFTER_PAINT_MS)
  }

  // One request at a time, so that a fast drag skips what lies between.
  function fetchFrames() {
    if (cache.pendingRequest || !response.document) return
    const near = [cache.at]
    for (let step = 1; step <= AHEAD && cache.frames.has(cache.at); step++) {
      near.push(cache.at + step * cache.direction)
      if (step % 2 === 1 && step < 2 * BEHIND) near.push(cache.at - ((step + 1) / 2) * cache.direction)
    }
    const index = near.filter((record) => record >= 0 && record <= cursor.last && !cache.frames.has(record)).slice(0, batchSize)
    if (!index.length) return
    cache.pendingRequest = setTimeout(() => {
      Object.assign(cache, {pendingRequest: null, timeout: 2 * cache.timeout})
      fetchFrames()
    }, cache.timeout)
    request.data = {index, serial: index.map(() => Math.random())}
  }

  page.watch(response, "data", () => queueMicrotask(update)) // wait until the rest of the message is applied
  cursor.follow(page.recordedFrame ? replay : update)
}

function unpack({index, changes, error, version, serial}, cache) {
  if (!index.length || serial[0] === cache.serial) return
  if (version[0] !== cache.version) cache.frames.clear()
  clearTimeout(cache.pendingRequest)
  Object.assign(cache, {serial: serial[0], version: version[0], pendingRequest: null, timeout: TIMEOUT_MS})
  index.forEach((record, row) => cache.frames.set(record, {changes: changes[row], error: error[row]}))
}

// The counterpart of `apply` in views/style.py.
function draw(changes, page) {
  for (const [id, attribute, value] of changes) {
    const model = page.root.document?.get_model_by_id(id)
    if (!model) continue
    if (attribute === "data") {
      const columns = value instanceof Map ? Object.fromEntries(value) : {...value}
      for (const [name, column] of Object.entries(columns)) {
        if (column.dimension === 2) columns[name] = new Float32Array(column)
      }
      model.setv({data: {...model.data, ...columns}}, {sync: false, check_eq: false})
    } else if (attribute === "span") {
      const [start, end] = value, isZoomed = model.reset_start !== null && (model.start !== model.reset_start || model.end !== model.reset_end)
      if (start === model.reset_start && end === model.reset_end) continue
      model.setv({reset_start: start, reset_end: end, ...(isZoomed ? {} : {start, end})})
    } else if (attribute === "html") {
      // Write to the DOM directly, because setting `text` through Bokeh lays out the whole page again.
      model.setv({text: value}, {sync: false, silent: true})
      const element = page.find(model)?.markup_el
      if (element) element.innerHTML = value
    } else {
      model.setv({[attribute]: value}, {sync: false})
    }
  }
}

function showOverlay(layouts, page, text) {
  if (text === page.overlayText) return
  page.overlayText = text
  for (const layout of layouts) {
    const element = page.find(layout)?.el
    if (text) element?.setAttribute("data-waiting", text)
    else element?.removeAttribute("data-waiting")
  }
}
