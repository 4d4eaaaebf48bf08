const { setImmediate: nextTurn } = require("node:timers/promises");
const { postFor } = require("../dataset");

function readyToSend(post) {
  const text = post.createdAt.toISOString();
  Object.defineProperty(post.createdAt, "toJSON", { value: () => text });
  return post;
}

/**
 * The ceiling: rows come from an array, so only the harness and the server around them take time. The reads of one
 * turn are answered together, as a multi-get's are, because a server that answers each at once is slower.
 */
function open({ rows }) {
  const posts = Array.from({ length: rows + 1 }, (_, id) => readyToSend(postFor(id)));
  let turn;
  return {
    read(id) {
      turn ??= nextTurn().then(() => (turn = undefined));
      return turn.then(() => posts[id]);
    },
  };
}

module.exports = { open };
