// The hole's page: unpacks what packing.py stored, and shows it. Nothing is measured here.

const IMAGE_ROWS = 600
const PLAY_INTERVAL = 90  // ms a depth
const KEY_STEPS = {ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1}

function nearest(values, wanted) {
  let best = 0
  for (let at = 1; at < values.length; at++)
    if (Math.abs(values[at] - wanted) < Math.abs(values[best] - wanted)) best = at
  return best
}

function grid(values, rows, columns) {
  return Bokeh.require("core/util/ndarray").ndarray(values, {dtype: "float32", shape: [rows, columns]})
}

export default async ({views, controls, holders, depth_range, tracks, cursors, coding}, {unpack}) => {
  const {slider, box, back, forward, play, modes, receivers, gain} = controls
  const unpackJson = async (block) => JSON.parse(new TextDecoder().decode(await unpack(block)))
  const contents = await unpackJson(0)
  const levels = Float32Array.from({length: 256}, (_, byte) => {
    const code = byte < 128 ? byte : byte - 256
    return code === -128 ? NaN : Math.sign(code) * (Math.abs(code) / 127) ** coding.exponent
  })
  let run = null  // the mode on show: its views, and its records unpacked
  let depth = contents.depth
  let maps = {block: -1}

  const factor = () => 10 ** (gain.value / 20)
  const chosenReceiver = () => Math.max(0, run.receivers.indexOf(Number(receivers.value)))

  function copyTrace(record, receiver, into, start) {
    const trace = record * run.receivers.length + receiver
    for (let at = 0; at < run.samples; at++)
      into[start + at] = run.peaks[trace] * levels[run.traces[trace * run.samples + at]]
  }

  function drawTrack(source, extent, columns, copyRow) {
    const top = Math.min(depth_range.start, depth_range.end), height = Math.abs(depth_range.start - depth_range.end)
    const image = new Float32Array(IMAGE_ROWS * columns).fill(NaN)
    for (let row = 0, record = 0; row < IMAGE_ROWS; row++) {
      const centre = top + (row + 0.5) * height / IMAGE_ROWS
      while (record < run.depths.length - 1 && run.bottoms[record] < centre) record++
      if (run.tops[record] <= centre + 1e-6 && centre <= run.bottoms[record]) copyRow(record, image, row * columns)
    }
    source.data = {image: [grid(image, IMAGE_ROWS, columns)], x: [extent.x], dw: [extent.dw], y: [top], dh: [height]}
  }

  function drawTracks() {
    const receiver = chosenReceiver()
    run.image_title.text = `Waveforms at receiver ${run.receivers[receiver]}`
    run.image_colours.setv({low: -1 / factor(), high: 1 / factor()})
    drawTrack(run.image, run.image_extent, run.samples, (record, into, start) => copyTrace(record, receiver, into, start))
    if (!run.map) return
    const columns = run.track.length / run.depths.length
    drawTrack(run.track_image, run.track_extent, columns, (record, into, start) => {
      for (let at = 0; at < columns; at++) into[start + at] = coding.step * run.track[record * columns + at]
    })
  }

  function drawTraces(record) {
    const length = run.samples + 1  // a NaN breaks the line between receivers
    const y = new Float32Array(run.receivers.length * length).fill(NaN), scale = 0.6 * factor()
    run.receivers.forEach((number, receiver) => {
      copyTrace(record, receiver, y, receiver * length)
      for (let at = receiver * length; at < (receiver + 1) * length; at++)
        y[at] = number + Math.max(-0.75, Math.min(0.75, scale * y[at]))
    })
    run.wiggles.data = {...run.wiggles.data, y}
    const first = chosenReceiver() * length
    if (run.receivers.length > 1) run.chosen.data = {...run.chosen.data, y: y.slice(first, first + run.samples)}
  }

  function drawMap(record, changes) {
    const [rows, columns] = run.map_shape, image = new Float32Array(rows * columns)
    let at = (record % coding.depths_per_block) * rows * columns
    for (let column = 0; column < columns; column++)
      for (let row = 0, code = 0; row < rows; row++) {
        code = (code + changes[at++]) % 256
        image[row * columns + column] = coding.step * code
      }
    run.map.data = {...run.map.data, image: [grid(image, rows, columns)]}
  }

  function drawArrivals(arrivals) {
    const [label, colour, time, slowness] = [0, 1, 2, 3].map((field) => arrivals.map((arrival) => arrival[field]))
    run.map_peaks.data = {label, colour, time, slowness}
    const xs = time.map((start, at) => run.distances.map((distance) => start + slowness[at] * distance))
    run.moveouts.data = {xs, ys: xs.map(() => run.receivers), colour}
  }

  // Everything of one depth changes together, once its map is unpacked, so the readout names what is on show.
  async function drawDepth() {
    const shown = run, record = slider.value
    const block = run.first_map + Math.floor(record / coding.depths_per_block)
    if (run.map && maps.block !== block) maps = {block, changes: unpack(block)}
    const changes = run.map ? await maps.changes : null
    if (shown !== run || record !== slider.value) return
    drawTraces(record)
    if (run.map) {
      drawMap(record, changes)
      drawArrivals(run.arrivals[record])
    }
    for (const cursor of cursors) cursor.location = run.depths[record]
    box.value = run.depths[record].toFixed(2)
    run.readout.text = run.readouts[record]
  }

  async function showMode() {
    const mode = modes.value, stored = contents.modes[mode]
    const [traces, peaks, track] = await Promise.all([0, 1, 2].map((at) => unpack(stored.first_block + at)))
    if (mode !== modes.value) return
    const kept = depth
    run = {...views[mode], ...stored, traces, track, peaks: new Float32Array(peaks.buffer)}
    receivers.options = run.receivers.map((number) => [`${number}`, `receiver ${number}`])
    receivers.setv({value: `${run.receivers[nearest(run.receivers, Number(receivers.value))]}`, visible: run.receivers.length > 1})
    slider.setv({end: Math.max(1, run.depths.length - 1), value: nearest(run.depths, depth), disabled: run.depths.length < 2})
    depth = kept  // so that going through a shorter mode and back loses nothing
    drawTracks()
    await drawDepth()
    for (const [part, holder] of Object.entries(holders)) holder.children = run[part]
  }

  const goTo = (record) => slider.value = Math.max(0, Math.min(run.depths.length - 1, record))
  const watch = (model, name, action) => model.properties[name].change.connect(action)
  const {ButtonClick, Tap} = Bokeh.require("core/bokeh_events")

  await showMode()
  watch(modes, "value", showMode)
  watch(slider, "value", () => {
    depth = run.depths[slider.value]
    drawDepth()
  })
  for (const control of [receivers, gain]) watch(control, "value", () => {
    drawTracks()
    drawDepth()
  })
  depth_range.change.connect(drawTracks)
  watch(box, "value", () => {
    if (box.value === run.depths[slider.value].toFixed(2)) return
    const typed = parseFloat(box.value.replace(",", "."))
    if (Number.isFinite(typed)) goTo(nearest(run.depths, typed))
    drawDepth()
  })
  for (const track of tracks) track.on_event(Tap, (event) => goTo(nearest(run.depths, event.y)))
  back.on_event(ButtonClick, () => goTo(slider.value - 1))
  forward.on_event(ButtonClick, () => goTo(slider.value + 1))
  document.addEventListener("keydown", (event) => {
    if (!(event.key in KEY_STEPS) || event.altKey || event.ctrlKey || event.metaKey) return
    const path = event.composedPath()
    if (path[0].matches("input, select") || path.includes(Bokeh.index.find_one(gain).el)) return
    event.preventDefault()
    event.stopPropagation()
    goTo(slider.value + KEY_STEPS[event.key])
  }, {capture: true})

  let timer
  function advance() {
    if (slider.value >= run.depths.length - 1) play.active = false
    if (!play.active) return
    goTo(slider.value + 1)
    timer = setTimeout(advance, PLAY_INTERVAL)
  }
  watch(play, "active", () => {
    clearTimeout(timer)
    if (!play.active) return
    if (slider.value >= run.depths.length - 1) goTo(0)
    timer = setTimeout(advance)
  })
}
