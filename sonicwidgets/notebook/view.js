// One place on the page where a widget is shown: its keyboard handling, and the notice that covers it when Python is out of reach.

const IDLE_MS = 800 // a view's picture is taken once it has not changed for this long
// The browser does not lay out a cell that is off screen unless told to, and then there would be nothing to picture.
const PAGE_STYLE = `.sonicwidgets { display: block; position: relative; min-height: 30px; min-width: 0 }
.widget-hbox > .sonicwidgets { flex: 1 1 0 }
.jp-Cell:has(.sonicwidgets) { content-visibility: visible !important }`
const COVER_STYLE = "position: absolute; inset: 0; z-index: 100; place-items: center; display: none"
const NOTICE_STYLE = "padding: 10px 18px; border-radius: 6px; background: #22303c; color: white; font: 14px sans-serif"

class View {
  constructor(element, notebook, noticeClicked) {
    this.element = element
    this.body = document.createElement("div")
    this.body.textContent = "Drawing…"
    this.body.style.color = "var(--jp-ui-font-color1)"
    this.body.tabIndex = -1 // a click on a figure leaves the keyboard with the view
    this.body.style.outline = "none"
    this.cover = Object.assign(document.createElement("div"), {className: "sonicwidgets-cover", onclick: noticeClicked})
    this.cover.style.cssText = COVER_STYLE
    this.notice = this.cover.appendChild(Object.assign(document.createElement("div"), {role: "status"}))
    this.notice.style.cssText = NOTICE_STYLE
    element.classList.add("sonicwidgets")
    shared.style ??= document.head.appendChild(Object.assign(document.createElement("style"), {textContent: PAGE_STYLE}))
    element.replaceChildren(this.body, this.cover)
    element.addEventListener("keydown", (event) => routeKey(event, element))
    this.resizes = new ResizeObserver(() => this.changed())
    this.resizes.observe(this.body)
    savePicturesIn(notebook)
  }

  remove() {
    clearTimeout(this.timer)
    this.resizes.disconnect()
  }

  // Shows or clears a notice. While it is shown, the view is grey and takes no input.
  showNotice(text) {
    this.notice.textContent = text
    this.cover.style.display = text ? "grid" : "none"
    this.body.inert = Boolean(text)
    this.body.style.filter = text ? "grayscale(1) opacity(0.45)" : ""
  }

  // Take the picture soon after each change, because JupyterLab may remove an off-screen cell before the next save.
  changed() {
    clearTimeout(this.timer)
    this.timer = setTimeout(() => takePicture(this.element.closest(OUTPUT)), IDLE_MS)
  }
}

// Plain keys belong to the view, since Jupyter would take them as commands, such as D D to delete the cell.
// Esc gives the keyboard back to the notebook. In a text box, Shift+Enter commits the text and does not run the cell.
function routeKey(event, element) {
  const [target] = event.composedPath(), isTyping = target.matches("input, textarea")
  const isCommand = event.ctrlKey || event.metaKey
  if (event.key === "Escape") {
    target.blur()
    element.closest(".jp-Cell")?.focus({preventScroll: true})
  } else if (event.key === "Enter" && isTyping) {
    target.dispatchEvent(new Event("change"))
    event.stopPropagation()
  } else if (isCommand) {
    if (isTyping && /^([acvxyz]|Arrow.*|Home|End|Backspace|Delete)$/i.test(event.key)) event.stopPropagation()
  } else if (!/^F\d+$/.test(event.key) && !(event.key === "Enter" && (event.shiftKey || event.altKey))) {
    event.stopPropagation()
  }
}
