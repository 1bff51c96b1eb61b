// Save the figures on show as one picture, each drawn where it stands.
export default (_, click) => {
  const views = [...Bokeh.index.query((view) => view.canvas_view && view.model.document === click.origin.document)]
  const shown = views.map((view) => [view, view.el.getBoundingClientRect()]).filter(([, box]) => box.width)
  const edge = (pick, side) => pick(...shown.map(([, box]) => box[side])), scale = devicePixelRatio
  const [left, top] = [edge(Math.min, "left"), edge(Math.min, "top")], canvas = document.createElement("canvas")
  canvas.width = scale * (edge(Math.max, "right") - left)
  canvas.height = scale * (edge(Math.max, "bottom") - top)
  const context = canvas.getContext("2d")
  context.fillStyle = "white"
  context.fillRect(0, 0, canvas.width, canvas.height)
  for (const [view, box] of shown) context.drawImage(view.export("png").canvas, scale * (box.left - left), scale * (box.top - top))
  Object.assign(document.createElement("a"), {href: canvas.toDataURL(), download: "sonicwidgets.png"}).click()
}
