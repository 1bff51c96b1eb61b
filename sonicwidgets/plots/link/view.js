// One place on the page where a widget is shown.

const STILL_MS = 800 // without a change, before its picture is taken
const NOTICE_STYLE = `position: absolute; inset: 0; z-index: 100; place-items: center; display: none`
const WORDS_STYLE = `padding: 10px 18px; border-radius: 6px; background: #22303c; color: white; font: 14px sans-serif`

class View {
  constructor(element, link) {
    this.element = element
    this.link = link
    this.body = document.createElement("div")
    this.body.tabIndex = -1 // a click on a figure leaves the keyboard with the panel
    this.body.style.outline = "none"
    this.cover = document.createElement("div")
    this.cover.style.cssText = NOTICE_STYLE
    this.words = this.cover.appendChild(document.createElement("div"))
    this.words.style.cssText = WORDS_STYLE
    this.words.role = "status"
    this.cover.onclick = () => link.notice === ELSEWHERE && link.open()
    element.classList.add("sonicwidgets")
    element.style.cssText += "; display: block; position: relative; min-height: 44px; min-width: 0; flex: 1 1 auto"
    element.replaceChildren(this.body, this.cover)
    element.addEventListener("keydown", (event) => isForJupyter(event) || event.stopPropagation())
    this.resizes = new ResizeObserver(() => this.changed())
    this.resizes.observe(this.body)
    shared.views.add(this)
    watchSaving(link.model.widget_manager.context)
  }

  async draw() {
    const {document, bokeh} = this.link
    if (this.drawn || !this.link.views.has(this)) return
    const [root] = document.roots()
    if (document.views_manager) {
      this.drawn = await document.views_manager.build_view(root)
      this.drawn.build(this.body)
    } else {
      const views = await bokeh.require("embed/standalone").add_document_standalone(document, this.body)
      this.drawn = views.get(root)
    }
    if (!this.link.views.has(this)) this.erase()
    this.changed()
  }

  erase() {
    this.drawn?.remove()
    this.drawn = null
  }

  remove() {
    clearTimeout(this.timer)
    this.resizes.disconnect()
    shared.views.delete(this)
    this.erase()
  }

  // With a notice, the view is grey and takes no input.
  say(notice) {
    this.words.textContent = notice
    this.cover.style.display = notice ? "grid" : "none"
    this.body.inert = Boolean(notice)
    this.body.style.filter = notice ? "grayscale(1) opacity(0.45)" : ""
  }

  changed() {
    clearTimeout(this.timer)
    this.timer = setTimeout(() => keepPictures(cellOf(this.element), this.link.model.widget_manager.context), STILL_MS)
  }
}

// Plain keys belong to the panel: Jupyter would take them as commands, such as D D to delete the cell.
function isForJupyter(event) {
  const command = event.ctrlKey || event.metaKey
  const typing = event.composedPath()[0].matches("input, textarea")
  if (typing && command && /^([acvxyz]|Arrow.*|Home|End|Backspace|Delete)$/i.test(event.key)) return false
  if (event.key === "Enter") return command || event.shiftKey || event.altKey
  return command || /^(Escape|F\d+)$/.test(event.key)
}
