// On a saved page, builds the variable-density image from the recorded frames of the traces. See waveforms.py.

export default ({source, plan}, _, page) => {
  let newest = 0

  async function build() {
    const [records] = plan.data.record, receiver = Math.max(0, plan.data.receiver[0].indexOf(plan.tags[0]))
    const attempt = ++newest, frames = await page.recordedRows("traces data", "amplitude", receiver)
    if (attempt !== newest) return
    const samples = frames[0].length - 1 // each trace ends with NaN
    const image = new Float32Array(records.length * samples).fill(NaN)
    records.forEach((record, row) => record >= 0 && image.set(frames[record].subarray(0, samples), row * samples))
    const {ndarray} = Bokeh.require("core/util/ndarray")
    source.data = {...source.data, image: [ndarray(image, {dtype: "float32", shape: [records.length, samples]})]}
  }

  page.afterReplay.push(build)
  return build()
}
