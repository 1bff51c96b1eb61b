// The time slider, with its box and buttons. Nothing here waits for Python, which is only told where the cursor went.
const PLAY_MS = 90 // for each row
const REPORT_MS = 100 // between messages to Python, so that a drag does not flood a slow link
const TIME = /^(\d{4}-\d\d-\d\d)?[ T]?(\d\d:\d\d(?::\d\d)?)?$/

const stamp = (ms) => new Date(ms + 500).toISOString().slice(0, 19).replace("T", " ").replace(/:00$/, "")
const viewOf = (model) => globalThis.Bokeh?.index.find_one(model)

function step(slider, rows) {
  if (!slider.disabled) slider.value = Math.max(slider.start, Math.min(slider.end, slider.value + rows))
}

function showTime({slider, box, minutes}) {
  const time = minutes.data.time[slider.value]
  if (time !== undefined) box.value = stamp(time)
}

function report({slider, place}, own) {
  own.reporting ??= setTimeout(() => {
    own.reporting = null
    if (place.data.row[0] !== slider.value) place.data = {row: [slider.value], by: [own.name]}
  }, REPORT_MS)
}

// A bare 22:30 is on the cursor's day. Any other spelling goes to Python, which reads it or says what is wrong.
function goToTyped(models) {
  const {slider, box, minutes, typed} = models
  const times = minutes.data.time
  const now = times.length ? stamp(times[slider.value]) : ""
  if (box.value === now) return
  const [spelt, day = now.slice(0, 10), hour = "00:00"] = box.value.trim().match(TIME) ?? []
  const wanted = spelt && now ? Date.parse(`${day}T${hour}Z`) : NaN
  if (Number.isFinite(wanted) && stamp(wanted).startsWith(day)) {
    const away = (row) => Math.abs(times[row] - wanted)
    slider.value = times.reduce((best, _, row) => (away(row) < away(best) ? row : best), 0)
  } else {
    typed.data = {text: [box.value], serial: [Math.random()]}
  }
  showTime(models)
}

function togglePlay({slider, play}, own) {
  clearInterval(own.playing)
  if (!play.active) return
  if (slider.value === slider.end) slider.value = slider.start
  own.playing = setInterval(() => {
    if (slider.value === slider.end || slider.disabled || viewOf(slider) === null) play.active = false
    else step(slider, 1)
  }, PLAY_MS)
}

export default (models, trigger) => {
  const {slider, box, play, back, place, painted, minutes} = models
  const own = (slider.own ??= {name: `browser ${Math.random()}`, drawn: false})
  if (trigger === slider) {
    showTime(models)
    report(models, own)
  } else if (trigger === box) {
    goToTyped(models)
  } else if (trigger === play) {
    togglePlay(models, own)
  } else if (trigger === place) {
    if (place.data.by[0] !== own.name) slider.value = place.data.row[0]
  } else if (trigger === minutes) {
    slider.earlyClick?.() // one that came before the columns did
    slider.earlyClick = null
    slider.properties.value.change.emit() // the same row, with new numbers
  } else if (trigger.event_name === "button_click") {
    step(slider, trigger.origin === back ? -1 : 1)
  } else if (trigger.event_name === "tap") {
    viewOf(slider)?.shadow_el.querySelector(".noUi-handle").focus({preventScroll: true}) // for the arrow keys
  } else if (!own.drawn) {
    own.drawn = true
    if (!minutes.data.time.length) requestAnimationFrame(() => setTimeout(() => (painted.data = {serial: [Math.random()]})))
    slider.value = place.data.row[0]
    slider.properties.value.change.emit()
  }
}
