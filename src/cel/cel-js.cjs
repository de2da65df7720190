// The build makes this a bundle of its own, so that `require` can load the library late, and without waiting.
module.exports = require('@marcbachmann/cel-js');
