// Runs once when a screen appears, and starts the scripts of its parts, in order. Each is given `page`, which has
// the `root` model, a way to `find` a model's view and to `watch` a property, and whatever earlier scripts added.

export default async ({root, scripts}, sentinel) => {
  if (root.page) return
  const views = root.document.views_manager
  const page = (root.page = {
    root,
    find: (model) => views.find_one(model),
    watch: (model, name, action) => model.properties[name].change.connect(action),
    on: (model, event, action) => model.on_event(Bokeh.require("core/bokeh_events")[event], action),
  })
  const element = page.find(root).el
  element.addEventListener("pointerdown", () => disableLongPress(views), true)
  root.document.on_event("connection_lost", sayServerHasGone)
  for (const script of scripts) await script.execute(sentinel, page)
  element.dataset.ready = "true"
}

// Bokeh treats a press of 0.3 s as a long press, and then ignores the drag. None of our tools uses a long press.
function disableLongPress(views) {
  for (const view of views.query((view) => view.canvas_view && view.model.tags.includes("sonicwidgets"))) {
    const gestures = view.canvas_view.ui_event_bus.ui_gestures
    gestures._pointer_timeout = () => (gestures.press_timer = null)
  }
}

function sayServerHasGone() {
  if (document.getElementById("sonicwidgets-offline")) return
  const banner = Object.assign(document.createElement("div"), {id: "sonicwidgets-offline", role: "alert"})
  banner.textContent = "This page has lost its server, so it no longer updates. Reload it once the server is running."
  banner.style.cssText = "position: fixed; inset: 0 0 auto; z-index: 1000; padding: 12px; background: #22303c; color: white; font: bold 14px sans-serif; text-align: center"
  document.body.append(banner)
}
