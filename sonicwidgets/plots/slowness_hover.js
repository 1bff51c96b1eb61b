// The body of a Bokeh hover formatter. `value` is in µs/m, and `format` is "factor,power,digits" of the unit wanted.
const [factor, power, digits] = format.split(",").map(Number)
return (factor * value ** power).toFixed(digits)
