// The line across each profile follows the cursor, and a click on a profile moves it to the nearest time.
export default ({slider, minutes, lines}, trigger) => {
  const times = minutes.data.time
  if (!times.length) return
  if (trigger.event_name === "tap") {
    const away = (row) => Math.abs(times[row] - trigger.x)
    slider.value = times.reduce((best, _, row) => (away(row) < away(best) ? row : best), 0)
  } else {
    for (const line of lines) line.location = times[slider.value]
  }
}
