// The browser's end of the link. Each view of a widget has a Bokeh document, which is kept in step with the kernel's.

const GONE = "This view has lost its kernel. To bring it back, choose Run All Cells in the Run menu."
const OFFLINE = "The connection to Python is lost. Waiting for it to come back…"
const RETRY = " Click to draw it again."
const REPLY_TIMEOUT_MS = 3000 // the wait for a reply once the kernel reports idle; after that the kernel counts as lost
// For each bundle, a model whose presence shows that the bundle is loaded.
const MARKER_MODELS = {widgets: "Slider", tables: "DataTable", panel: "panel.models.markup.HTML"}

// Each widget has its own copy of this module, so what they share is kept on the window.
const shared = (globalThis.sonicwidgetsPage ??= {notebooks: new WeakSet(), pictures: new WeakMap(), loading: null})

class Connection {
  constructor(model, element, signal) {
    this.model = model
    this.view = new View(element, model.widget_manager.context, () => this.notice.endsWith(RETRY) && this.open())
    this.queue = Promise.resolve()
    this.sent = this.acknowledged = 0
    this.notice = ""
    this.connect(signal)
  }

  get bokeh() {
    const version = this.model.get("_bokeh_version")
    return globalThis.Bokeh?.version === version ? globalThis.Bokeh : globalThis.Bokeh?.[version]
  }

  // Documents and patches are dealt with one at a time, in the order that they came.
  enqueue(action) {
    this.queue = this.queue.then(action).catch((error) => reportError(error))
  }

  async connect(signal) {
    const manager = this.model.widget_manager
    this.channel = await manager.get_model(this.model.get("_channel_id"))
    if (signal.aborted) return
    if (!this.channel.comm_live) return this.stop(GONE)
    this.channel.on("msg:custom", this.receive, this)
    this.channel.on("comm_live_update", () => this.channel.comm_live || this.stop(GONE), this)
    const slots = [
      [manager.kernel?.disposed, () => this.stop(GONE)],
      [manager.kernel?.statusChanged, (_, status) => /starting|dead|terminating/.test(status) && this.stop(GONE)],
      [manager.kernel?.connectionStatusChanged, (_, status) => (status === "connected" ? this.notice === OFFLINE && this.open() : this.stop(OFFLINE))],
    ]
    for (const [source, slot] of slots) source?.connect(slot)
    addEventListener("pagehide", () => this.close(), {signal})
    signal.addEventListener("abort", () => {
      for (const [source, slot] of slots) source?.disconnect(slot)
      this.channel.off(null, null, this)
      this.close()
      this.enqueue(() => this.discard())
      this.view.remove()
    })
    // BokehJS is over a megabyte, so the other views of a page wait while the first fetches it.
    const earlier = shared.loading
    if (this.missingLibraries().length) shared.loading = new Promise((done) => (this.loaded = done))
    await Promise.race([earlier, new Promise((done) => setTimeout(done, REPLY_TIMEOUT_MS))])
    if (!signal.aborted) this.open()
  }

  open() {
    if (this.notice === GONE) return
    this.close()
    // `viewId` is null while the view is stopped. `openViewId` stays, so that the kernel's document can be closed.
    this.viewId = this.openViewId = Math.random().toString(36).slice(2)
    this.outbox = []
    this.edits = new Map() // the number of the message that last reported each property's change
    this.send({kind: "open", libraries: this.missingLibraries()})
  }

  close() {
    if (this.openViewId && this.notice !== GONE) this.channel.send({kind: "close", view: this.openViewId})
    this.viewId = this.openViewId = null
  }

  stop(notice) {
    if (this.notice === GONE) return
    this.viewId = null
    this.view.showNotice((this.notice = notice))
  }

  missingLibraries() {
    const has = (library) => this.bokeh?.Models && (library === "bokeh" || this.bokeh.Models[MARKER_MODELS[library]])
    return this.model.get("_libraries").filter((library) => !has(library))
  }

  send(message, buffers = []) {
    const number = ++this.sent, name = this.viewId
    const check = () => this.viewId === name && this.acknowledged < number && this.stop(GONE)
    const status = ({content}) => content.execution_state === "idle" && setTimeout(check, REPLY_TIMEOUT_MS)
    this.channel.send({...message, view: name, number}, {iopub: {status}}, buffers)
  }

  receive(message, dataViews) {
    if (message.kind !== "library" && message.view !== this.viewId) return
    const buffers = dataViews.map((view) => view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength))
    if (message.kind === "library") {
      if (this.missingLibraries().includes(message.name)) new Function(new TextDecoder().decode(buffers[0])).call(globalThis)
      return this.missingLibraries().length || this.loaded?.()
    }
    if (message.kind === "closed") return this.stop(message.reason + RETRY)
    if (message.kind === "patch" && message.number !== this.received + 1) return this.open() // one was lost
    this.received = message.number
    this.acknowledged = message.acknowledged
    if (!message.json) return
    const content = JSON.parse(message.json), arrays = new Map(message.buffers.map((id, at) => [id, buffers[at]]))
    this.enqueue(() => (message.kind === "document" ? this.replace(content, arrays) : this.patch(content, arrays, message.acknowledged)))
  }

  discard() {
    const document = this.document
    this.document = null
    if (!document) return
    this.drawn?.clear()
    document.clear({sync: false})
    const at = this.bokeh.documents.indexOf(document)
    if (at >= 0) this.bokeh.documents.splice(at, 1)
  }

  async replace(content, arrays) {
    this.discard()
    const document = (this.document = this.bokeh.require("document").Document.from_json(content, [], arrays))
    document.create_json_patch([]) // marks every model as known to Python
    document.on_change((event) => document === this.document && this.changed(event))
    if (this.viewId) this.view.showNotice((this.notice = ""))
    this.view.body.replaceChildren()
    this.drawn = await this.bokeh.require("embed/standalone").add_document_standalone(document, this.view.body)
    this.view.changed()
  }

  patch({events}, arrays, acknowledged) {
    // Skip a value that Python set before it received the user's newer one.
    const isStale = (event) =>
      event.kind === "ModelChanged" && typeof event.new !== "object" && this.edits.get(event.model.id + event.attr) > acknowledged
    this.document?.apply_json_patch({events: events.filter((event) => !isStale(event))}, arrays)
    this.document?.create_json_patch([])
    this.view.changed()
  }

  changed(event) {
    this.view.changed()
    if (!this.viewId || event.sync === false || event.model?.syncable === false) return
    if (event.attr) this.edits.set(event.model.id + event.attr, this.sent + 1)
    if (!this.outbox.length) queueMicrotask(() => this.flush())
    this.outbox.push(...this.document.create_json_patch([event]).events)
  }

  flush() {
    const events = this.outbox.splice(0), buffers = []
    const extractBuffer = (_, value) => (value?.to_base64 ? {id: String(buffers.push(value.buffer) - 1)} : value)
    if (events.length && this.viewId) this.send({kind: "patch", json: JSON.stringify({events}, extractBuffer)}, buffers)
  }
}

export default {
  initialize: ({model}) => restoreOutputs(model),
  render({model, el, signal}) {
    el.dataset.channel = model.get("_channel_id")
    el.connection = new Connection(model, el, signal)
  },
}
