// The browser's end of the link: one Bokeh document for each widget, kept in step with the kernel's.
// Every view of the widget draws that one document, so they cannot disagree.

const GONE = "This panel has lost its kernel. Run the cell again to bring it back."
const OFFLINE = "The connection to Python is lost. Waiting for it to come back…"
const ELSEWHERE = "This panel is in use in another tab. Click to use it here."
const ANSWER_MS = 3000 // from the kernel's finishing with a message; by then its answer has long been handled
const MARKER_MODELS = {widgets: "Slider", tables: "DataTable", panel: "panel.models.markup.HTML"}

// Each widget has its own copy of this module, so what they share is kept on the window.
const shared = (globalThis.sonicwidgetsPage ??= {views: new Set(), notebooks: new WeakSet()})

class Link {
  constructor(model) {
    this.model = model
    this.version = model.get("_bokeh_version")
    this.views = new Set()
    this.queue = Promise.resolve()
    this.outbox = []
    this.edits = new Map() // for each property changed here, the number of the message that said so
    this.sent = this.heard = 0
    this.notice = ""
  }

  get bokeh() {
    return globalThis.Bokeh?.version === this.version ? globalThis.Bokeh : globalThis.Bokeh?.[this.version]
  }

  // Documents, patches and views are dealt with one at a time, in the order that they came.
  inTurn(action) {
    this.queue = this.queue.then(action).catch((error) => reportError(error))
  }

  show(element, signal) {
    const view = new View(element, this)
    this.views.add(view)
    view.say(this.notice)
    if (!this.connecting) this.connecting = this.connect()
    else if (this.resting) this.open()
    this.inTurn(() => this.document && view.draw())
    signal.addEventListener("abort", () => {
      this.views.delete(view)
      view.remove()
      this.inTurn(() => this.views.size || this.rest())
    })
  }

  async connect() {
    const manager = this.model.widget_manager
    this.channel = await manager.get_model(this.model.get("_channel_id"))
    if (!this.channel.comm_live) return this.stop(GONE)
    this.channel.on("msg:custom", (message, buffers) => this.receive(message, buffers))
    this.channel.on("comm_live_update", () => this.channel.comm_live || this.stop(GONE))
    manager.kernel?.disposed?.connect(() => this.stop(GONE))
    manager.kernel?.statusChanged?.connect((_, status) => /starting|dead|terminating/.test(status) && this.stop(GONE))
    manager.kernel?.connectionStatusChanged?.connect((_, status) => {
      if (status !== "connected") this.stop(OFFLINE)
      else if (this.notice === OFFLINE) this.open()
    })
    this.open()
  }

  open() {
    if (this.notice === GONE || !this.channel) return
    this.page = Math.random().toString(36).slice(2)
    this.resting = false
    this.opened = this.sent + 1
    this.outbox = []
    this.edits.clear()
    this.send({kind: "open", libraries: this.model.get("_libraries").filter((name) => !this.has(name))})
  }

  // With no view left, as when its cell is run again, the browser lets go of the data.
  rest() {
    this.discard()
    this.page = null
    this.resting = true
  }

  stop(notice) {
    if (this.notice === GONE) return
    this.notice = notice
    this.page = null
    for (const view of this.views) view.say(notice)
  }

  has(library) {
    return Boolean(this.bokeh?.Models && (library === "bokeh" || this.bokeh.Models[MARKER_MODELS[library]]))
  }

  send(message, buffers = []) {
    const number = ++this.sent, page = this.page
    const check = () => this.page === page && this.heard < number && this.stop(GONE)
    const status = ({content}) => content.execution_state === "idle" && setTimeout(check, ANSWER_MS)
    this.channel.send({...message, page, number}, {iopub: {status}}, buffers)
  }

  receive(message, views) {
    const buffers = views.map((view) => view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength))
    if (message.kind === "library") {
      if (!this.has(message.name)) new Function(new TextDecoder().decode(buffers[0])).call(globalThis)
      return
    }
    if (message.page !== this.page) {
      if (message.kind === "document" && this.page && this.heard >= this.opened) this.stop(ELSEWHERE)
      return
    }
    if (message.kind === "patch" && message.number !== this.received + 1) return this.open() // one was lost
    this.received = message.number
    this.heard = message.heard
    if (!message.json) return
    const content = JSON.parse(message.json), arrays = new Map(message.buffers.map((id, at) => [id, buffers[at]]))
    if (message.kind === "document") this.inTurn(() => this.replace(content, arrays))
    else this.inTurn(() => this.patch(content, arrays, message.heard))
  }

  discard() {
    for (const view of this.views) view.erase()
    const at = this.document ? this.bokeh.documents.indexOf(this.document) : -1
    if (at >= 0) this.bokeh.documents.splice(at, 1)
    this.document = null
  }

  async replace(content, arrays) {
    this.discard()
    const document = (this.document = this.bokeh.require("document").Document.from_json(content, [], arrays))
    document.create_json_patch([]) // marks every model as known to Python
    document.on_change((event) => document === this.document && this.changed(event))
    if (this.page) this.notice = ""
    for (const view of this.views) {
      view.say(this.notice)
      await view.draw()
    }
  }

  patch({events}, arrays, heard) {
    // Python wrote such a value before it heard of the user's newer one.
    const stale = (event) =>
      event.kind === "ModelChanged" && typeof event.new !== "object" && this.edits.get(event.model.id + event.attr) > heard
    this.document?.apply_json_patch({events: events.filter((event) => !stale(event))}, arrays)
    this.document?.create_json_patch([])
    for (const view of this.views) view.changed()
  }

  changed(event) {
    for (const view of this.views) view.changed()
    if (!this.page || event.sync === false || event.model?.syncable === false) return
    if (event.attr) this.edits.set(event.model.id + event.attr, this.sent + 1)
    if (!this.outbox.length) queueMicrotask(() => this.flush())
    this.outbox.push(...this.document.create_json_patch([event]).events)
  }

  flush() {
    const events = this.outbox.splice(0), buffers = []
    const apart = (_, value) => (value?.to_base64 ? {id: String(buffers.push(value.buffer) - 1)} : value)
    if (events.length && this.page) this.send({kind: "patch", json: JSON.stringify({events}, apart)}, buffers)
  }
}

// A Panel layout cannot hold an ipywidget, so it holds this element, which becomes one more view.
class Place extends HTMLElement {
  connectedCallback() {
    if (this.shown) return
    this.shown = new AbortController()
    this.link.show(this, this.shown.signal)
  }

  disconnectedCallback() {
    setTimeout(() => {
      if (this.isConnected) return // it was only moved
      this.shown?.abort()
      this.shown = null
    })
  }
}

export default () => {
  let link
  return {
    initialize({model}) {
      link = new Link(model)
      const tag = `sonicwidgets-${model.get("_channel_id")}`
      const place = customElements.get(tag) ?? class extends Place {} // defined already if the notebook was reopened
      place.prototype.link = link
      if (!customElements.get(tag)) customElements.define(tag, place)
    },
    render({el, signal}) {
      link.show(el, signal)
    },
  }
}
