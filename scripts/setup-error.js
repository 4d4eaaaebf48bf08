/** Something that the person at the keyboard must put right: its message says it all, and no stack is shown. */
class SetupError extends Error {
  name = "SetupError";
}

module.exports = { SetupError };
