// Ties the slider, its box and its buttons to the cursor. See slider.py.

const PLAY_MS = 90 // the time between records during Play: slow enough for the eye to follow

const THOUSANDS = /^[-+]?[1-9]\d{0,2}(,\d{3})+(?!\d)/ // any other comma is a decimal comma, as in `parse_number`
const KINDS = {
  depth: {
    write: (metres) => metres.toFixed(2),
    read: (text) => Number(text.replace(/,/g, THOUSANDS.test(text) ? "" : ".").replace(/m\s*$/, "").trim() || NaN),
  },
  time: {
    write: (ms) => new Date(Math.round(ms / 1000) * 1000).toISOString().slice(0, 19).replace("T", " ").replace(/:00$/, ""),
    read: (text, now) => Date.parse(`${/^\d\d?:/.test(text) ? `${now.slice(0, 10)} ${text.padStart(5, "0")}` : text}`.replace(" ", "T") + "Z"),
  },
}

export default ({kind, slider, box, back, forward, play, typed, message}, _, page) => {
  const {cursor} = page, {write, read} = KINDS[kind]
  let player = null, shown = null, showing = false

  function show() {
    showing = true
    slider.setv({end: Math.max(cursor.last, 1), disabled: cursor.last < 1})
    slider.value = cursor.index
    box.value = shown = write(cursor.position)
    page.find(slider)?.shadow_el.querySelector("[role=slider]")?.setAttribute("aria-label", kind)
    showing = false
  }

  // With no Python, a saved page reads what was typed for itself.
  function goTo(text) {
    const position = read(text.trim(), shown), at = cursor.coordinate.data.at, margin = (at[cursor.last] - at[0]) / cursor.last || 1
    const isValid = position >= at[0] - margin && position <= at[cursor.last] + margin
    const advice = `<span class="error" role="alert">Type a ${kind} from ${write(at[0])} to ${write(at[cursor.last])}.</span>`
    message.setv({text: isValid ? "" : advice, visible: !isValid})
    if (isValid) cursor.move(cursor.nearest(position))
  }

  cursor.follow(show)
  box.disabled = false
  page.watch(slider, "value", () => showing || cursor.move(slider.value))
  page.on(back, "ButtonClick", () => cursor.move(cursor.index - 1))
  page.on(forward, "ButtonClick", () => cursor.move(cursor.index + 1))
  page.watch(box, "value", () => {
    if (box.value === shown) return
    if (typed) typed.data = {text: [box.value], serial: [Math.random()]}
    else goTo(box.value)
    queueMicrotask(show) // the box shows the value in use, until the cursor moves
  })
  page.watch(play, "active", () => {
    clearInterval(player)
    if (!play.active) return
    if (cursor.index >= cursor.last) cursor.move(0)
    player = setInterval(() => {
      if (cursor.index >= cursor.last || !page.find(slider)?.el.isConnected) play.active = false
      else if (!cursor.waiting) cursor.move(cursor.index + 1)
    }, PLAY_MS)
  })
}
