// Holds the frames near the slider, draws the one that it is on, and fetches ahead. See frames.py.

const AHEAD = 14 // records: enough for a held arrow key over a slow link
const BEHIND = 6
const AFTER_PAINT_MS = 40 // fetching ahead waits this long, so that the step itself is painted first
const PATIENCE_MS = 2000 // before a request is taken as lost; it doubles each time

export default (args, trigger, _, {index: views}) => {
  const {slider, parcel} = args
  const store = (parcel.store ??= {frames: new Map(), at: slider.value, heading: 1, patience: PATIENCE_MS})
  if (slider.value !== store.at) store.heading = Math.sign(slider.value - store.at)
  store.at = slider.value
  unpack(parcel.data, store)

  const frame = store.frames.get(store.at)
  if (frame && frame !== store.drawn) draw(frame, slider.document)
  store.drawn = frame
  slider.waiting = !frame
  veil(args.veiled, views, frame ? frame.error : args.waiting)
  for (const record of store.frames.keys()) {
    if (Math.abs(record - store.at) > AHEAD) store.frames.delete(record)
  }

  if (!frame) request(args, store)
  else store.soon ??= setTimeout(() => ((store.soon = null), request(args, store)), AFTER_PAINT_MS)
}

function unpack({index, changes, error, edition, serial}, store) {
  if (!index.length || serial[0] === store.serial) return
  if (edition[0] !== store.edition) store.frames.clear()
  clearTimeout(store.asking)
  Object.assign(store, {serial: serial[0], edition: edition[0], asking: null, patience: PATIENCE_MS})
  index.forEach((record, row) => store.frames.set(record, {changes: changes[row], error: error[row]}))
}

// The twin of `apply` in plots/style.py.
function draw(frame, document) {
  for (const [id, attribute, value] of frame.changes) {
    const model = document?.get_model_by_id(id)
    if (!model) continue
    if (attribute === "data") {
      const columns = value instanceof Map ? Object.fromEntries(value) : value
      model.setv({data: {...model.data, ...columns}}, {sync: false, check_eq: false})
    } else if (attribute === "span") {
      const [start, end] = value
      if (start === model.reset_start && end === model.reset_end) continue
      model.setv({start, end, reset_start: start, reset_end: end})
    } else {
      model.setv({[attribute]: value}, {sync: false})
    }
  }
}

function veil(layouts, views, words) {
  for (const layout of layouts) {
    const element = views.find_one(layout)?.el
    if (words) element?.setAttribute("data-waiting", words)
    else element?.removeAttribute("data-waiting")
  }
}

// One request at a time, so that a fast drag skips what lies between.
function request(args, store) {
  const {slider, ask, most} = args
  if (store.asking || !slider.document) return
  const near = [store.at]
  if (store.frames.has(store.at)) {
    for (let step = 1; step <= AHEAD; step++) {
      near.push(store.at + step * store.heading)
      if (step % 2 === 1 && step < 2 * BEHIND) near.push(store.at - ((step + 1) / 2) * store.heading)
    }
  }
  const last = slider.disabled ? slider.start : slider.end
  const wanted = near.filter((record) => record >= slider.start && record <= last && !store.frames.has(record))
  if (!wanted.length) return
  store.asking = setTimeout(() => {
    Object.assign(store, {asking: null, patience: 2 * store.patience})
    request(args, store)
  }, store.patience)
  const index = wanted.slice(0, most)
  ask.data = {index, serial: index.map(() => Math.random())}
}
