// Some of Bokeh's widgets do not tell a screen reader what they are for.
(() => {
  const nameWithin = (module, view, selector, namesOf) => {
    const prototype = Bokeh.require(`models/widgets/${module}`)[view].prototype, render = prototype.render
    prototype.render = function () {
      render.call(this)
      const elements = this.shadow_el.querySelectorAll(selector), names = namesOf(this.model, elements.length)
      elements.forEach((element, number) => element.setAttribute("aria-label", names[number]))
    }
  }
  nameWithin("sliders/abstract_slider", "AbstractSliderView", "[role=slider]", ({title}, handles) =>
    handles == 2 ? [`${title}: start`, `${title}: end`] : [title])
  nameWithin("spinner", "SpinnerView", ".bk-spin-btn", () => ["More", "Less"])
  nameWithin("checkbox", "CheckboxView", "input", ({label}) => [label])
  // A checkbox's label is a plain element beside it, which a click does not reach.
  const checkbox = Bokeh.require("models/widgets/checkbox").CheckboxView.prototype, render = checkbox.render
  checkbox.render = function () {
    render.call(this)
    this.label_el.style.cursor = "pointer"
    this.label_el.addEventListener("click", () => this.checkbox_el.click())
  }
})()
