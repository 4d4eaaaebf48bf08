const { postFor } = require("../dataset");

/** The ceiling: rows come from an array, so only the harness and the server around them take time. */
function open({ rows }) {
  const posts = Array.from({ length: rows + 1 }, (_, id) => postFor(id));
  return { read: async (id) => posts[id] };
}

module.exports = { open };
