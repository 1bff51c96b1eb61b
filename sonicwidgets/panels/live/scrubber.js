// Keeps the slider and Python in step, plays, and takes the arrow keys. See scrubber.py.

const PLAY_MS = 90 // between records: slow enough for the eye to follow
const TELL_MS = 40 // between messages to Python, so that a drag does not flood it

export default ({slider, play, order, place}, trigger, _, {index: views}) => {
  const fresh = !slider.own
  const own = (slider.own ??= {page: Math.random(), order: null, told: null, timer: null, player: null})
  takeKeys(views.find_one(slider), slider)

  // After a reload, or in a second view of the panel, the last place that Python heard is newer than its order.
  const number = order.data.number[0]
  const heard = place.data.order[0] === number
  if (own.order !== number || (trigger === place && heard && place.data.page[0] !== own.page)) {
    own.order = number
    own.told = heard ? place.data.index[0] : order.data.index[0]
    if (!(fresh && trigger === slider)) slider.value = own.told
  }

  if (slider.value !== own.told) {
    own.timer ??= setTimeout(() => {
      own.timer = null
      if (slider.value === own.told) return
      own.told = slider.value
      place.data = {index: [slider.value], order: [own.order], page: [own.page], serial: [Math.random()]}
    }, TELL_MS)
  }

  if (trigger === play) {
    clearInterval(own.player)
    if (!play.active || slider.disabled) return void (play.active = false)
    if (slider.value >= slider.end) slider.value = slider.start
    own.player = setInterval(() => {
      if (slider.value >= slider.end || !views.find_one(slider)?.el.isConnected) play.active = false
      else if (!slider.waiting) slider.value += 1 // frames.js says when the record on show is still to come
    }, PLAY_MS)
  }
}

function takeKeys(view, slider) {
  if (!view || view.takesKeys) return
  view.takesKeys = true
  const panel = view.parent.parent
  panel.el.addEventListener("click", (event) => {
    const onPlot = event.composedPath().some((element) => element.classList?.contains("bk-Canvas"))
    if (onPlot) view.shadow_el.querySelector(".noUi-handle").focus({preventScroll: true})
  })
  const turn = (event) => {
    const step = {ArrowUp: -1, ArrowDown: 1}[event.key]
    if (!step || slider.disabled) return
    event.preventDefault()
    event.stopPropagation()
    slider.value = Math.max(slider.start, Math.min(slider.end, slider.value + step))
  }
  view.el.addEventListener("keydown", turn, true)
}
