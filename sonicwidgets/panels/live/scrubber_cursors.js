// The cursors need no answer from Python, so they move at once.
export default ({cursors, marks, slider}) => {
  for (const cursor of cursors) cursor.location = marks.data.at[slider.value] ?? cursor.location
}
