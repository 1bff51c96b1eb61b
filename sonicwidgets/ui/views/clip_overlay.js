// BokehJS lets a glyph on the top canvas run over the axes, unless its view asks to be clipped. No option asks for that.
// Other glyphs, such as the labels beside a cruise's profiles, and figures that are not ours keep Bokeh's own behaviour.
export default ({drawn}, _, page) => {
  const view = drawn.default_view.prototype
  Object.defineProperty(view, "needs_clip", {
    configurable: true,
    get() {
      const isOurs = this.model.level === "overlay" && this.plot_model.tags.includes("sonicwidgets")
      return isOurs || Reflect.get(Object.getPrototypeOf(view), "needs_clip", this)
    },
  })
  // Clear the whole overlay canvas, because Bokeh's own clearing leaves its leftmost column of pixels.
  page.find(drawn)?.plot_view.canvas_view.overlays.ctx.clearRect(-9, -9, 1e4, 1e4)
  drawn.change.emit() // paint again
}
