// The test kit. README.md in this folder shows how to use it.
const { autoClose, defer } = require("./scope");
const { privateServers, sharedServer } = require("./servers");

module.exports = {
  ...require("./child"),
  ...require("./eventually"),
  ...require("./proxy"),
  ...require("./sandbox"),
  ...privateServers,
  sharedServer,
  autoClose,
  defer,
  freePort: require("../../scripts/servers").freePort,
};
