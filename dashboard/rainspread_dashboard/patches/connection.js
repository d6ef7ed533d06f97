// A page that has lost its server says so, and loads again when the server is back. Its address holds its view.
(() => {
  const connection = Bokeh.require("client/connection").ClientConnection.prototype
  const onClose = connection._on_close
  const pause = seconds => new Promise(done => setTimeout(done, 1000 * seconds))
  const isBack = () => fetch("health", {cache: "no-store"}).then(answer => answer.ok, () => false)

  async function tell(wasOpen) {
    await pause(1)  // a page that is being left loses its socket too
    const banner = Object.assign(document.createElement("div"), {id: "lost", role: "alert"})
    banner.textContent = wasOpen
      ? "The connection to the server is lost, so this page is out of date. It will load again by itself."
      : "This page cannot open its socket to the server. Reload it; behind a proxy, check that WebSockets pass."
    document.body.append(banner)
    if (!wasOpen) return
    do await pause(5); while (!await isBack())
    location.reload()
  }

  connection._on_close = function (...given) {
    tell(this.session != null)
    return onClose.apply(this, given)
  }
})()
