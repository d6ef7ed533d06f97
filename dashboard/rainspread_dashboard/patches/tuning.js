// Two savings in BokehJS, which together took half of the browser's time in a redraw.
(() => {
  // Every brush stroke asks the style sheets whether they override it. Figures here are styled in Python.
  Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""

  // Each change lays out the whole page again. Once for all the changes of a message is enough.
  const layout = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype
  const invalidate = layout.invalidate_layout
  const waiting = new Set()
  layout.invalidate_layout = function () {
    if (!this.is_layout_root) return invalidate.call(this)
    if (waiting.has(this)) return
    waiting.add(this)
    queueMicrotask(() => {
      waiting.delete(this)
      if (this.el.isConnected) invalidate.call(this)
    })
  }
})()
