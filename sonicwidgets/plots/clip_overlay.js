// BokehJS lets a glyph on the top canvas run over the axes, unless its view asks to be clipped. No option asks for that.
// Only figures that `to_overlay` has tagged are affected.
export default ({drawn}) => {
  Object.defineProperty(drawn.default_view.prototype, "needs_clip", {
    configurable: true,
    get() {
      return this.plot_model.tags.includes("overlay")
    },
  })
  drawn.change.emit() // paint again
}
