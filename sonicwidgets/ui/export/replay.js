// Takes Python's place on a saved page: replays each control's changes, and unpacks the frames. See recording.py.

const KEPT_BLOCKS = 24 // the number of decompressed blocks that are cached

export default ({controls, runSetting, runs, run, perBlock, exponent}, _, page) => {
  // The amplitude of each byte, as a fraction of its trace's peak.
  const levels = Float32Array.from({length: 256}, (_, byte) => {
    const code = (byte << 24) >> 24
    return code === -128 ? NaN : Math.sign(code) * Math.abs(code / 127) ** exponent
  })
  const kept = new Map()

  // Returns the changes, traces or images (part 0, 1 or 2) of the block that holds a record.
  function block(index, part) {
    const number = runs[run] + 3 * Math.floor(index / perBlock) + part
    if (!kept.has(number)) kept.set(number, unpack(number).then((bytes) => (part ? bytes : JSON.parse(new TextDecoder().decode(bytes)))))
    const found = kept.get(number)
    if (kept.size > KEPT_BLOCKS) kept.delete(kept.keys().next().value)
    return found
  }

  const row = ({at, shape: [, width], peaks}, bytes, index) =>
    Float32Array.from(bytes.subarray(at + index * width, at + (index + 1) * width), (byte) => peaks[index] * levels[byte])

  // Replaces each array's descriptor, as written by `pack` in recording.py, with the array itself.
  function decode(value, traces, images) {
    if (Array.isArray(value)) return value.map((item) => decode(item, traces, images))
    if (value === null || typeof value !== "object") return value
    if (!value.shape) return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, decode(item, traces, images)]))
    const {at, shape, shape: [height, width], peaks} = value, array = new (peaks ? Float32Array : Uint8Array)(height * width)
    // Traces are stored by row. Images are stored by column, as differences between rows, which sum modulo 256.
    for (let y = 0; y < height; y++) {
      if (peaks) array.set(row(value, traces, y), y * width)
      else for (let x = 0; x < width; x++) array[y * width + x] = (y && array[(y - 1) * width + x]) + images[at + x * height + y]
    }
    return peaks ? array : Bokeh.require("core/util/ndarray").ndarray(array, {dtype: "uint8", shape})
  }

  page.afterReplay = []
  page.recordedFrame = async (index) => {
    const before = run, [frames, traces, images] = await Promise.all([0, 1, 2].map((part) => block(index, part)))
    return run === before && decode(frames[index % perBlock], traces, images)
  }
  // Returns one receiver's trace from every record, for the variable-density image.
  page.recordedRows = async (name, column, index) => {
    const {id} = page.root.document.get_model_by_name(name), rows = [], before = run
    for (let first = 0; first <= page.cursor.last && run === before; first += perBlock) {
      const [frames, traces] = await Promise.all([block(first, 0), block(first, 1)])
      for (const frame of frames) rows.push(row(frame.find((change) => change[0] === id)[2][column], traces, index))
    }
    return rows
  }

  function replay({name, widget, attribute, targets, values}) {
    const [position, changes] = values.find(([position]) => String(position) === String(widget[attribute])) ?? []
    if (name === runSetting) run = position
    changes?.forEach((value, at) => targets[at][0].setv({[targets[at][1]]: value}, {sync: false}))
  }

  let replaying = false
  controls.forEach((control, at) => page.watch(control.widget, control.attribute, () => {
    if (replaying) return
    replaying = true
    page.cursor.keepPosition(() => (control.name === runSetting ? controls.slice(at) : [control]).forEach(replay))
    replaying = false
    for (const action of page.afterReplay) action()
  }))
}

async function unpack(number) {
  const bytes = Uint8Array.from(atob(document.querySelectorAll("script.block")[number].textContent), (letter) => letter.charCodeAt(0))
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))
  return new Uint8Array(await new Response(stream).arrayBuffer())
}
