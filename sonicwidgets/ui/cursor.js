// Adds `cursor` to a screen's script context, `page`. The screens of one state share a position in a browser tab,
// even across a notebook's cells, so a step moves them all at once. Python is told afterwards. See cursor.py.

const SEND_DELAY_MS = 40 // the shortest time between messages to Python, so that a drag does not flood it
const KEY_STEPS = {ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1}

const shared = (globalThis.sonicwidgetsCursors ??= {tabId: Math.random().toString(36).slice(2), states: new Map()})

export default ({key, saved, coordinate, fromPython, toPython, lines = [], plots = {x: [], y: []}}, _, page) => {
  if (!shared.states.has(key)) shared.states.set(key, {index: 0, sequence: -1, screens: new Set()})
  const state = shared.states.get(key), listeners = []
  let timer = null

  const cursor = (page.cursor = {
    coordinate,
    get index() { return Math.min(state.index, this.last) },
    get last() { return coordinate.data.at.length - 1 },
    get position() { return coordinate.data.at[this.index] },
    get waiting() { return [...state.screens].some((screen) => screen.page.waiting) },
    follow(listener) {
      listeners.push(listener)
      listener()
    },
    move(index) {
      index = Math.max(0, Math.min(this.last, index))
      if (index === state.index) return
      state.index = index
      showEverywhere()
      if (!saved) timer ??= setTimeout(sendPosition, SEND_DELAY_MS)
    },
    // Stay at the same depth or time while `change` replaces the records, as a change of mode does on a saved page.
    keepPosition(change) {
      const {position} = this
      change()
      state.index = this.nearest(position)
      showEverywhere()
    },
    nearest(position) {
      const at = coordinate.data.at
      let best = this.index
      for (let index = 0; index < at.length; index++) {
        if (Math.abs(at[index] - position) < Math.abs(at[best] - position)) best = index
      }
      return best
    },
    // `locate` converts a click to a record's index. A double click resets the zoom, so its first click's move is
    // undone.
    followClicks(plot, locate) {
      let before = null
      page.on(plot, "Tap", (click) => {
        before = cursor.index
        cursor.move(locate(click))
      })
      page.on(plot, "DoubleTap", () => before !== null && cursor.move(before))
    },
  })
  const screen = {page, show: () => listeners.forEach((listener) => listener())}

  function showEverywhere() {
    for (const other of state.screens) {
      if (other.page.root.document) other.show()
      else state.screens.delete(other)
    }
  }

  function sendPosition() {
    timer = null
    toPython.data = {index: [state.index], sequence: [state.sequence], page: [shared.tabId], serial: [Math.random()]}
  }

  function receivePosition() {
    const {index: [index], sequence: [sequence], sender: [sender]} = fromPython.data
    if (sequence <= state.sequence) return
    state.sequence = sequence
    if (sender === shared.tabId) return
    state.index = index
    showEverywhere()
  }

  state.screens.add(screen)
  receivePosition()
  if (!saved) page.watch(fromPython, "data", receivePosition)
  if (!saved) page.watch(coordinate, "data", screen.show)
  cursor.follow(() => lines.forEach((line) => (line.location = cursor.position)))
  for (const axis of ["x", "y"]) {
    for (const plot of plots[axis]) cursor.followClicks(plot, (click) => cursor.nearest(click[axis]))
    if (saved && plots[axis].length) keepInView(cursor, plots[axis][0][`${axis}_range`])
  }
  bindArrowKeys(page, cursor, saved)
}

// Pan a saved page's axis when the cursor leaves it. On a live page, the state does this.
function keepInView(cursor, range) {
  let previous = cursor.position
  cursor.follow(() => {
    const {start, end} = range, moved = previous !== (previous = cursor.position)
    const shift = cursor.position - (start + end) / 2
    if (moved && Math.abs(shift) > Math.abs(end - start) / 2) range.setv({start: start + shift, end: end + shift})
  })
}

// After a click on a figure, the arrow keys step. Boxes, menus and other sliders keep their own keys.
function bindArrowKeys(page, cursor, saved) {
  const element = page.find(page.root).el
  element.tabIndex = -1
  element.addEventListener("pointerdown", (event) => {
    if (event.composedPath().some((node) => node.classList?.contains("bk-Canvas"))) element.focus({preventScroll: true})
  })
  const step = (event) => {
    const path = event.composedPath(), isOurSlider = path.some((node) => node.classList?.contains("cursor-slider"))
    if (!(event.key in KEY_STEPS) || event.altKey || event.ctrlKey || event.metaKey) return
    if (path[0].matches("input, select, [role=slider]") && !isOurSlider) return
    event.preventDefault()
    event.stopPropagation()
    cursor.move(cursor.index + KEY_STEPS[event.key])
  }
  const target = saved ? document : element
  target.addEventListener("keydown", step, true)
}
