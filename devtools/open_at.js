// Added to a hole's page in the book: moves it to the view in its address, so that many cells can share one file.

async function until(condition) {
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 20))
}

const view = Object.fromEntries(new URLSearchParams(location.hash.slice(1)))
await until(() => document.body.dataset.ready)
const {controls, views, holders, depth_range} = Bokeh.documents[0].get_model_by_name("page start").args
if (view.mode in views) {
  controls.modes.value = view.mode
  await until(() => holders.at_depth.children[0] === views[controls.modes.value].at_depth[0])
  controls.receivers.value = view.receiver
  controls.box.value = view.depth
  const [top, bottom] = depth_range.bounds
  depth_range.setv({start: Math.min(bottom, view.bottom ?? bottom), end: Math.max(top, view.top ?? top)})
}
document.body.dataset.opened = "true"
