const between = (low, high) => low + Math.random() * (high - low);
const pick = (choices) => choices[Math.floor(Math.random() * choices.length)];

module.exports = { between, pick };
